// Decides what the user's sheet says: each line against its fork point, and restated for those who stand elsewhere.
import { unique } from '../../../base/collections';
import { MemoByObject } from '../../../base/memo';
import type { CommitNode } from '../../../git/changes/objects';
import { GitError } from '../../../git/git';
import { LIMITS, type Sheet, type SharedLine } from '../../../xmpp/team/sheet';
import { findMoves } from '../compare/folders';
import { locate, meet } from '../compare/placing';
import type { Base, History } from '../history';
import { changesAt, type LocalWork, type OwnLine } from '../own/line';
import type { Main } from '../own/own-lines';
import { abbreviate } from '../shared-work';
import { fitViews, type Draft } from './budget';
import { Demand } from './demand';
import { disclose, type Terms } from './disclosure';
import type { Hidden } from './exclusion';

export interface SharedOwnLine {
  readonly line: OwnLine;
  readonly hidden: Hidden;
}

export interface Audience {
  /** What the others have published. */
  readonly lines: readonly SharedLine[];
  /** Commits of main at which members who publish nothing may be. */
  readonly guesses: readonly string[];
}

export interface Subject {
  readonly lines: readonly SharedOwnLine[];
  readonly main: Main | undefined;
  /** Whether this sheet speaks for main. */
  readonly tellsMain: boolean;
  readonly merged: readonly string[];
}

/** Main's changes are told in full only where the reader's own files are not known. */
const SPARE_FILES_OF_MAIN = 60;
const LATEST_COMMITS = 100;

interface WantedBase {
  readonly base: Base;
  readonly demand: Demand;
  readonly isGuess: boolean;
}

/** Neither changes while the user types. */
const demands = new MemoByObject<Audience['lines'], Demand>(1);
const wantedBases = new MemoByObject<Audience['lines'], Promise<WantedBase[]>>(LIMITS.lines + 1);

export async function planSheet(
  history: History,
  subject: Subject,
  audience: Audience,
  terms: Terms,
  share = 1,
): Promise<Sheet> {
  const { main, merged } = subject;
  const everyone = demands.get(audience.lines, String(history.epoch), () => new Demand(history, audience.lines));
  const planned: { head: Omit<SharedLine, 'views'>; drafts: Draft[] }[] = [];
  for (const { line, hidden } of subject.lines) {
    const draftAt = (base: Base): Promise<Pick<Draft, 'base' | 'changes' | 'moves'>> =>
      draft(history, line, base, terms, hidden, line.times);
    const first: Draft = { ...(await draftAt(line.fork)), demand: everyone, spare: Infinity };
    const told = new Set(first.changes.map((change) => history.outline(change)));
    const drafts = [first];
    for (const { base, demand } of await basesFor(history, line.head, audience, main, line.fork)) {
      const whole = base.commits.some((id) => hidden.commits.has(id))
        ? undefined
        : await draftAt(base).catch(skipIfLacking);
      const changes = whole?.changes.filter((change) => !told.has(history.outline(change)));
      // A base beyond the fork point is news even with nothing to restate: the other side may not know that we share it.
      if (whole && changes && (changes.length > 0 || !(await history.isUnder(base, line.fork))))
        drafts.push({ ...whole, changes, demand, spare: Infinity, isAmendment: true });
    }
    planned.push({ head: headOf(line, hidden), drafts });
  }
  if (main && subject.tellsMain) {
    const { commit } = main;
    const work = { head: commit, version: history.versionOf(commit) };
    const drafts: Draft[] = [];
    for (const { base, demand, isGuess } of await basesFor(history, commit, audience, main, {
      commits: [commit.id],
      tree: commit.tree,
    })) {
      const whole = await draft(history, work, base, terms).catch(skipIfLacking);
      if (whole) drafts.push({ ...whole, demand, spare: isGuess ? Infinity : SPARE_FILES_OF_MAIN });
    }
    planned.push({
      head: { id: 'main', kind: 'main', branch: main.name, tip: abbreviate(commit.id), commits: [], time: commit.time },
      drafts,
    });
  }
  // A small line must not go without because of a large one.
  const firsts = planned.flatMap(({ head, drafts }) => (head.kind === 'main' ? [] : drafts.slice(0, 1)));
  const order = unique([
    ...firsts.sort((a, b) => a.changes.length - b.changes.length),
    ...planned.flatMap(({ drafts }) => drafts),
  ]);
  const views = await fitViews(history, order, terms, share);
  return {
    merged,
    lines: planned.map(({ head, drafts }) => ({ ...head, views: drafts.flatMap((one) => views.get(one) ?? []) })),
  };
}

async function draft(
  history: History,
  work: LocalWork,
  base: Base,
  terms: Terms,
  hidden?: Hidden,
  times?: ReadonlyMap<string, number>,
): Promise<Pick<Draft, 'base' | 'changes' | 'moves'>> {
  const changes = disclose(await changesAt(history, work, base), terms, hidden, times);
  return { base, changes, moves: await findMoves(history, work.version, changes) };
}

/** The bases, other than `usual`, at which others would merge with `head`, each with the files that they touch. */
function basesFor(
  history: History,
  head: CommitNode | undefined,
  audience: Audience,
  main: Main | undefined,
  usual: Base,
): Promise<WantedBase[]> {
  const key = [history.epoch, head?.id, main?.tip, usual.commits, audience.guesses].join(' ');
  return wantedBases.get(audience.lines, key, () => findBases(history, head, audience, main, usual));
}

async function findBases(
  history: History,
  head: CommitNode | undefined,
  { lines, guesses }: Audience,
  main: Main | undefined,
  usual: Base,
): Promise<WantedBase[]> {
  const bases = new Map<string, WantedBase>();
  const add = async (commits: readonly string[], line?: SharedLine): Promise<void> => {
    const meeting = await meet(history, head, commits);
    const key = meeting?.base.commits.join();
    if (!meeting || meeting.doubt || key === undefined || key === usual.commits.join()) return;
    const entry = bases.get(key) ?? { base: meeting.base, demand: new Demand(history), isGuess: !line };
    bases.set(key, entry);
    if (line) entry.demand.add(line);
  };
  for (const line of lines.toSorted((a, b) => Number(a.kind === 'main') - Number(b.kind === 'main')))
    await add((await locate(history, line, main)).commits, line);
  for (const { id } of await history.held(guesses)) await add([id]);
  return [...bases.values()].slice(0, LIMITS.views);
}

function headOf(
  { id, isOpen, workTree, source, head, commits, time }: OwnLine,
  hidden: Hidden,
): Omit<SharedLine, 'views'> {
  const under = commits.filter((commit) => commit.id !== head?.id);
  // Others look here for the newest commit that they share. Among old ones, that is most likely one that was merged in.
  const older = under.slice(LATEST_COMMITS);
  const stride = Math.ceil(older.length / (LIMITS.commits - LATEST_COMMITS - 50));
  const inLine = new Set(commits.map((commit) => commit.id));
  const mergedIn = commits.flatMap(({ parents }) => parents.slice(1)).filter((parent) => inLine.has(parent));
  const sample = [
    ...under.slice(0, LATEST_COMMITS),
    ...older.filter((_, index) => (older.length - index - 1) % stride === 0),
  ];
  const told = unique([...sample.map((commit) => commit.id), ...mergedIn]).filter(
    (commit) => !hidden.commits.has(commit),
  );
  return {
    id,
    kind: isOpen ? 'open' : workTree ? 'work tree' : 'branch',
    branch: source.branch,
    tip: head && !hidden.commits.has(head.id) ? abbreviate(head.id) : undefined,
    commits: told.slice(0, LIMITS.commits).map(abbreviate),
    time,
  };
}

/** A partial clone may lack the trees of an old base. Whoever stands there is then told "not known". */
function skipIfLacking(error: unknown): undefined {
  if (!(error instanceof GitError)) throw error;
}
