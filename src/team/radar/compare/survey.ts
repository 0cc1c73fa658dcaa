// Holds each of the user's lines of work against every other line, whoever it belongs to.
import { uniqueBy } from '../../../base/collections';
import { describeError } from '../../../base/log';
import { Memo } from '../../../base/memo';
import { readLogs } from '../../../git/changes/branches';
import type { CommitNode } from '../../../git/changes/objects';
import { GitError } from '../../../git/git';
import type { SharedLine } from '../../../xmpp/team/sheet';
import { attribute, type BlindSpot, type Finding, type Source } from '../findings';
import { namesOf, type Base, type History } from '../history';
import { asMerged, type LocalWork, type OwnLine } from '../own/line';
import type { Main, Reading } from '../own/own-lines';
import { abbreviate } from '../shared-work';
import { compareLines, type Meeting } from './compare';
import { isViewOn, locate, meet, placeLocal, placeShared, type Placed } from './placing';

/** A line that a teammate, or another clone or window of the user's, has published. */
export interface ForeignLine {
  readonly source: Source;
  readonly line: SharedLine;
  /** It holds only unpushed work, which is all that the first release shares. */
  readonly isUnpushedOnly?: boolean;
}

export interface Others {
  readonly lines: readonly ForeignLine[];
  /** Tips that someone has found in main. */
  readonly merged: ReadonlySet<string>;
}

export interface Comparison {
  readonly source: Source;
  readonly findings: readonly Finding[];
  readonly blindSpot?: BlindSpot;
  /** For a file that has no finding, whether the other line may change it all the same. */
  readonly mayChange?: (path: string) => boolean;
}

/** Of the user's other lines, whose ranges are worth reading even in files that this line leaves alone. */
const SMALL_LINE_FILES = 300;

export class Survey {
  private readonly done = new WeakMap<OwnLine, WeakMap<object, { key: string; comparison: Comparison }>>();
  private readonly shrunk = new WeakMap<OwnLine, OwnLine>();
  private readonly rewritten = new Memo<Promise<boolean>>(200);

  constructor(private readonly history: History) {}

  /** The tips of the foreign lines whose commits this clone's main holds. */
  async findMerged({ main }: Reading, lines: readonly ForeignLine[]): Promise<string[]> {
    const tips = new Set<string>();
    for (const { line } of lines)
      if (main && line.tip && line.kind !== 'main' && (await this.isInMain(line, main).catch(unlessGitFailed)))
        tips.add(abbreviate(line.tip));
    return [...tips].sort();
  }

  /** The line, or what is left of it where a teammate knows it to be merged. */
  private standing(line: OwnLine, { merged }: Others): OwnLine {
    if (line.isMerged || !line.head || !merged.has(abbreviate(line.head.id))) return line;
    const shrunk = this.shrunk.get(line) ?? asMerged(line);
    this.shrunk.set(line, shrunk);
    return shrunk;
  }

  /** One comparison for each other line. A pair that has not changed is not compared again. */
  async compare(line: OwnLine, reading: Reading, others: Others): Promise<Comparison[]> {
    const { history } = this;
    const { main, branches } = reading;
    const own = this.standing(line, others);
    const comparisons: Comparison[] = [];
    const add = async (
      other: object,
      source: Source,
      state: unknown,
      compare: () => Promise<Omit<Comparison, 'source'>>,
    ): Promise<void> => {
      const known = this.done.get(own) ?? new WeakMap<object, { key: string; comparison: Comparison }>();
      this.done.set(own, known);
      const key = JSON.stringify([history.epoch, source, state]);
      const earlier = known.get(other);
      const comparison =
        earlier?.key === key ? earlier.comparison : { source, ...(await compare().catch(asBlindSpot)) };
      known.set(other, { key, comparison });
      comparisons.push(comparison);
    };
    const followed = branches.local.find(({ name }) => name === own.source.branch)?.upstream;
    const upstream = branches.remote.find(({ name }) => name === followed);
    for (const branch of uniqueBy(
      [upstream, main].filter((pushed) => !!pushed),
      ({ tip }) => tip,
    )) {
      const source: Source = { owner: 'pushed', branch: branch.name };
      await add(branch, source, undefined, async () =>
        this.withCommit(own, source, await history.objects.commit(branch.tip), branch !== main),
      );
    }
    const published = new Set(
      others.lines.filter(({ source }) => source.owner === 'you').map(({ line: { id } }) => id),
    );
    for (const other of reading.lines.filter(({ id }) => id !== own.id && !published.has(id))) {
      const work = this.standing(other, others);
      await add(work, other.source, undefined, () => this.withOwn(own, work));
    }
    for (const foreign of others.lines.filter(({ line: { id, kind } }) => kind !== 'main' && id !== own.id)) {
      const isMerged = others.merged.has(abbreviate(foreign.line.tip ?? ''));
      await add(foreign.line, foreign.source, isMerged, () => this.withForeign(own, foreign, main, isMerged));
    }
    const newest = await this.newestMain(own, others, main);
    if (newest) {
      const source: Source = { owner: 'pushed', branch: main?.name ?? newest.branch };
      await add(newest, source, undefined, () => this.withNewerMain(own, source, newest, main));
    }
    return comparisons;
  }

  private async withCommit(
    own: OwnLine,
    source: Source,
    head: CommitNode | undefined,
    mayBeReplaced = false,
  ): Promise<Omit<Comparison, 'source'>> {
    const { history } = this;
    const meeting = head && own.paths.size > 0 ? await meet(history, own.head, [head.id]) : undefined;
    if (!head || !meeting) return { findings: [] };
    const theirs = await placeLocal(
      history,
      { head, version: history.versionOf(head) },
      meeting.base,
      await this.namesAt(own, meeting.base),
    );
    const comparison = await this.judge(own, source, theirs, meeting);
    return mayBeReplaced && hasOverlap(comparison) && (await this.hasReplaced(own, head, meeting))
      ? { findings: [] }
      : comparison;
  }

  private async withOwn(own: OwnLine, other: OwnLine): Promise<Omit<Comparison, 'source'>> {
    const { history } = this;
    const meeting = other.head && (await meet(history, own.head, [other.head.id]));
    if (!other.head || !meeting) return { findings: [] };
    const needsLines =
      own.isOpen && other.paths.size <= SMALL_LINE_FILES ? () => true : await this.namesAt(own, meeting.base);
    const judge = async (work: LocalWork) =>
      this.judge(own, other.source, await placeLocal(history, work, meeting.base, needsLines), meeting, other.time);
    const comparison = await judge(other);
    if (!hasOverlap(comparison)) return comparison;
    // A copy that was kept before a rebase will never be merged with its successor.
    const isCopy =
      (await this.hasReplaced(own, other.head, meeting)) ||
      (own.head && (await this.hasReplaced(other, own.head, meeting)));
    return isCopy ? judge(asMerged(other)) : comparison;
  }

  private async withForeign(
    own: OwnLine,
    foreign: ForeignLine,
    main: Main | undefined,
    isMerged: boolean,
  ): Promise<Omit<Comparison, 'source'>> {
    const { history } = this;
    const { source, line, isUnpushedOnly } = foreign;
    const { tip, fork, commits } = await locate(history, line, main);
    const met = await meet(history, own.head, commits);
    const [view] = line.views;
    // Two histories that are both here and have nothing in common are never merged.
    if (!view || (!met && fork && fork.commits.length > 0 && own.head && !history.isShallow)) return { findings: [] };
    const meeting = met ?? { base: own.fork };
    const judge = async (onlyEdits: boolean): Promise<Omit<Comparison, 'source'>> => {
      const edits = view.files.filter(({ edited }) => edited);
      const dropped = new Set(fork && main ? await main.landing.landedEdits(fork, edits) : []);
      const kept = new Set(edits.map(({ path }) => path).filter((path) => !dropped.has(path)));
      const shared = await placeShared(history, line, view, meeting.base);
      const left = {
        ...shared,
        files: shared.files.filter(({ path }) => (onlyEdits ? kept.has(path) : !dropped.has(path))),
      };
      if (onlyEdits) return this.judge(own, source, { ...left, moves: [], mayChange: () => false }, meeting, line.time);
      const theirs = tip ? await this.withFetched(own, foreign, left, tip, meeting.base, main) : left;
      return this.judge(own, source, theirs, meeting, line.time);
    };
    const found = await judge(isMerged);
    const isReplaced = !isMerged && tip && hasOverlap(found) && (await this.hasReplaced(own, tip, meeting));
    const { member } = source;
    const blindSpot =
      isUnpushedOnly && member && line.tip && !tip ? { kind: 'pushed unseen' as const, member } : undefined;
    return { ...(isReplaced ? await judge(true) : found), blindSpot };
  }

  /** What has been fetched is read from the commits themselves, so no limit or level costs a verdict there. */
  private async withFetched(
    own: OwnLine,
    { line, isUnpushedOnly }: ForeignLine,
    shared: Placed,
    head: CommitNode,
    base: Base,
    main: Main | undefined,
  ): Promise<Placed> {
    const { history } = this;
    const version = history.versionOf(head);
    const fork = isUnpushedOnly
      ? (await meet(history, head, main ? [main.tip] : []))?.base
      : (await locate(history, line, main)).fork;
    if (!fork || version.tree === fork.tree) return shared;
    const committed = await history.changes(fork, version);
    if (isUnpushedOnly && (await main?.landing.holdsChanges(fork, committed))) return shared;
    const local = await placeLocal(
      history,
      { head, version, fork, paths: new Set(committed.flatMap(namesOf)) },
      base,
      await this.namesAt(own, base),
    );
    const listed = line.views[0]?.files ?? [];
    const edited = new Set(listed.filter((file) => file.edited).flatMap(namesOf));
    const published = new Map(shared.files.map((file) => [file.path, file]));
    // A file that they no longer list has been changed back.
    const stands = (path: string): boolean => isUnpushedOnly === true || published.has(path) || shared.mayChange(path);
    const isPlaced = (path: string): boolean =>
      published.get(path)?.hunks?.every(({ digest }) => digest !== '') === true;
    const better = local.files.filter(
      (file) => stands(file.path) && !isPlaced(file.path) && !namesOf(file).some((name) => edited.has(name)),
    );
    for (const file of better) published.set(file.path, file);
    return { ...shared, files: [...published.values()], moves: isUnpushedOnly ? local.moves : shared.moves };
  }

  /** Of the mains that teammates have and this clone has not, the newest that says how it differs from this line's base. */
  private async newestMain(own: OwnLine, { lines }: Others, main: Main | undefined): Promise<SharedLine | undefined> {
    const { history } = this;
    const newer: SharedLine[] = [];
    for (const { line } of lines.filter((foreign) => foreign.line.kind === 'main')) {
      const { tip } = await locate(history, line, main);
      const isOld =
        main &&
        (tip
          ? await history.graph.contains(main.tip, tip.id)
          : line.time < main.commit.time && line.views.length === 0);
      if (!isOld) newer.push(line);
    }
    const fits = (line: SharedLine): number => Number(line.views.some((view) => isViewOn(view, own.fork)));
    // Commit times count whole seconds. A main that another restates itself against is surely the older.
    const passed = new Set(newer.flatMap(({ views }) => views.flatMap(({ base }) => base)));
    const isPassed = (line: SharedLine): number => Number(passed.has(line.tip ?? ''));
    return newer.sort((a, b) => isPassed(a) - isPassed(b) || b.time - a.time || fits(b) - fits(a))[0];
  }

  private async withNewerMain(
    own: OwnLine,
    source: Source,
    line: SharedLine,
    main: Main | undefined,
  ): Promise<Omit<Comparison, 'source'>> {
    const { history } = this;
    const { tip, commits } = await locate(history, line, main);
    if (tip) return this.withCommit(own, source, tip);
    const meeting = (await meet(history, own.head, commits)) ?? { base: own.fork };
    const bases = [meeting.base, ...(main ? [{ commits: [main.tip], tree: main.commit.tree }] : [])];
    let view = bases.flatMap((base) => line.views.filter((other) => isViewOn(other, base)))[0];
    for (const other of line.views) if (!view && (await history.baseOf(other.base))) view = other;
    if (view) return this.judge(own, source, await placeShared(history, line, view, meeting.base), meeting, line.time);
    return {
      findings: [],
      blindSpot: own.paths.size > 0 ? { kind: 'main unseen', branch: source.branch ?? 'main' } : undefined,
    };
  }

  private async judge(
    own: OwnLine,
    source: Source,
    theirs: Placed,
    meeting: Meeting,
    time?: number,
  ): Promise<Omit<Comparison, 'source'>> {
    const found = await compareLines(this.history, own, theirs, meeting);
    return { findings: found.map((finding) => attribute(finding, source, time)), mayChange: theirs.mayChange };
  }

  private async namesAt(own: OwnLine, base: Base): Promise<(name: string) => boolean> {
    const names = new Set((await this.history.changes(base, own.version)).flatMap(namesOf));
    return (name) => names.has(name);
  }

  private async isInMain(line: SharedLine, main: Main): Promise<boolean> {
    const { tip, fork } = await locate(this.history, line, main);
    const [view] = line.views;
    if (!view || !fork || view.base.includes(line.tip ?? '')) return false;
    if (tip && (await this.history.graph.contains(main.tip, tip.id))) return true;
    return main.landing.holds(
      fork,
      view.files.filter(({ edited }) => !edited),
    );
  }

  /** Whether the user has amended or rebased the line's branch away from `tip`. They will replace it, not merge it. */
  private async hasReplaced({ source: { branch } }: OwnLine, tip: CommitNode, { base }: Meeting): Promise<boolean> {
    if (branch === undefined || base.commits.includes(tip.id)) return false;
    return this.rewritten.get(`${branch} ${tip.id} ${base.commits.join()}`, async () => {
      const log = await readLogs(this.history.repository, [`refs/heads/${branch}`]);
      const at = log.findIndex(({ revision }) => revision === tip.id);
      return log
        .slice(0, Math.max(0, at))
        .some(({ message }) => /^(commit \(amend\)|rebase|pull.*\(finish\))/.test(message));
    });
  }
}

function hasOverlap({ findings }: Pick<Comparison, 'findings'>): boolean {
  return findings.some(({ verdict }) => verdict);
}

/** A partial clone may lack what one comparison needs. The others go on. */
function asBlindSpot(error: unknown): Omit<Comparison, 'source'> {
  unlessGitFailed(error);
  return {
    findings: [],
    blindSpot: { kind: 'failed', reason: `A line of work could not be compared: ${describeError(error)}` },
  };
}

function unlessGitFailed(error: unknown): false {
  if (error instanceof GitError) return false;
  throw error;
}
