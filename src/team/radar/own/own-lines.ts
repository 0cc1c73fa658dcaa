import { sameJson } from '../../../base/collections';
import { describeError } from '../../../base/log';
import { readBranches, type Branch, type Branches } from '../../../git/changes/branches';
import type { CommitNode } from '../../../git/changes/objects';
import type { Buffers } from '../../../git/changes/snapshot';
import type { Repository } from '../../../git/repository';
import type { RepositoryPart } from '../../../git/repository-watcher';
import { LIMITS } from '../../../xmpp/team/sheet';
import type { BlindSpot } from '../findings';
import { namesOf, type Base, type History } from '../history';
import { DORMANT_MS } from '../shared-work';
import { Landing } from './landing';
import type { Ledger } from './ledger';
import { asMerged, lineIdOf, type OwnLine } from './line';
import { UNTOUCHED, WorkTreeReader, type Patience, type WorkTreeState } from './work-tree-reader';

export interface WorkTreePlace {
  readonly repository: Repository;
  readonly isOpen: boolean;
  readonly buffers: () => Promise<Buffers>;
}

export interface Main extends Branch {
  readonly commit: CommitNode;
  readonly landing: Landing;
}

export interface Reading {
  /** Those of the open work trees first, then the latest. */
  readonly lines: readonly OwnLine[];
  readonly main: Main | undefined;
  readonly branches: Branches;
  /** Of work trees that could not be read. */
  readonly blindSpots: readonly BlindSpot[];
}

type Holder = Pick<OwnLine, 'workTree' | 'isOpen' | 'attributes'>;

const MINUTE_MS = 60_000;

/** Reads the user's lines of work: one for each work tree, and for each other branch that they have worked on. */
export class OwnLines {
  private readonly readers = new Map<string, WorkTreeReader>();
  private branches: Branches | undefined;
  private areBranchesDue = true;
  private main: Main | undefined;
  private workedOn: { readonly key: unknown; readonly names: ReadonlySet<string> } | undefined;
  private email: Promise<string | undefined> | undefined;
  private built = new Map<string, { readonly key: string; readonly line: OwnLine }>();
  private last: Reading | undefined;

  constructor(
    private readonly history: History,
    private readonly ledger: Ledger,
    private readonly cloneId: string,
  ) {}

  /** Whether git was writing a work tree at the last reading. */
  get isUnsettled(): boolean {
    return [...this.readers.values()].some(({ isDue }) => isDue);
  }

  notePath({ gitDir }: Repository, path: string): boolean {
    return this.readers.get(gitDir)?.notePath(path) ?? true;
  }

  noteGitChange({ gitDir }: Repository, part: RepositoryPart): void {
    this.areBranchesDue ||= part !== 'index';
    this.readers.get(gitDir)?.noteGitChange(part);
  }

  /** Anything may have changed, in any work tree. */
  noteAll(): void {
    this.areBranchesDue = true;
    for (const reader of this.readers.values()) reader.noteGitChange('index');
  }

  /** The same object for as long as nothing changes. Undefined until each open work tree has stood still once. */
  async read(places: readonly WorkTreePlace[], patience: Patience): Promise<Reading | undefined> {
    const blindSpots = await this.readWorkTrees(places, patience);
    // After the work trees, or what a pull has brought could pass for the user's work.
    const branches = await this.readBranches();
    const lines: OwnLine[] = [];
    const earlier = this.built;
    this.built = new Map();
    for (const { repository, isOpen } of places) {
      const reader = this.readers.get(repository.gitDir);
      if (!reader?.state && isOpen) return undefined;
      if (!reader?.state || (!isOpen && isDormant(reader.state))) continue;
      lines.push(
        await this.lineOf(
          { workTree: repository, isOpen, attributes: reader.snapshot.attributes },
          reader.state,
          earlier,
        ),
      );
    }
    const [first] = lines;
    const checkedOut = new Set([...this.readers.values()].map(({ state }) => state?.branch));
    const workedOn = await this.findWorkedOn(branches, lines);
    for (const { name, tip } of branches.local.filter(
      (branch) => workedOn.has(branch.name) && !checkedOut.has(branch.name),
    )) {
      const state = { ...UNTOUCHED, branch: name, head: await this.history.objects.commit(tip), isHalfWay: false };
      if (first && !isDormant(state))
        lines.push(await this.lineOf({ isOpen: false, attributes: first.attributes }, state, earlier));
    }
    const active = lines
      .filter(({ isOpen, paths, blindSpots: own }) => isOpen || paths.size > 0 || own.length > 0)
      .sort((a, b) => Number(b.isOpen) - Number(a.isOpen) || b.time - a.time)
      .slice(0, LIMITS.lines);
    const { last, main } = this;
    const isSame =
      last?.branches === branches &&
      sameJson(last.blindSpots, blindSpots) &&
      last.lines.length === active.length &&
      active.every((line, index) => line === last.lines[index]);
    this.last = isSame ? last : { lines: active, main, branches, blindSpots };
    return this.last;
  }

  private async readWorkTrees(places: readonly WorkTreePlace[], patience: Patience): Promise<BlindSpot[]> {
    const blindSpots: BlindSpot[] = [];
    for (const [gitDir, reader] of this.readers)
      if (!places.some(({ repository }) => repository.gitDir === gitDir && repository.root === reader.repository.root))
        this.readers.delete(gitDir);
    for (const { repository, isOpen, buffers } of places) {
      const reader = this.readers.get(repository.gitDir) ?? new WorkTreeReader(repository, this.history);
      this.readers.set(repository.gitDir, reader);
      const before = reader.state?.head?.id;
      // git would keep Windows from removing it, and its missing files would pass for deletions.
      const isBeingRemoved = (): boolean => !isOpen && !repository.isOnDisk;
      try {
        if (reader.isDue && !isBeingRemoved())
          await reader.read(buffers, isOpen ? { ...patience, restMs: 0 } : patience);
      } catch (error) {
        if (isOpen) throw error;
        reader.fail(describeError(error));
      }
      if (isBeingRemoved()) this.readers.delete(repository.gitDir);
      else if (reader.failure !== undefined)
        blindSpots.push({ kind: 'unreadable', path: repository.root, reason: reader.failure });
      this.areBranchesDue ||= reader.state?.head?.id !== before;
    }
    return blindSpots;
  }

  private async readBranches(): Promise<Branches> {
    if (this.branches && !this.areBranchesDue) return this.branches;
    const { history } = this;
    this.areBranchesDue = false;
    const branches = await readBranches(history.repository);
    if (this.branches && sameJson(branches, this.branches)) return this.branches;
    this.branches = branches;
    history.noteFetch();
    // In a fork, origin's main is often left behind the project's.
    const [usual] = branches.mains;
    const upstream = branches.mains.find(({ name }) => name.startsWith('upstream/'));
    const main = usual && upstream && (await history.graph.contains(upstream.tip, usual.tip)) ? upstream : usual;
    const commit = main && (await history.objects.commit(main.tip));
    if (!main || !commit) this.main = undefined;
    else if (main.tip !== this.main?.tip || main.name !== this.main.name) {
      this.main = { ...main, commit, landing: new Landing(history, commit) };
      await this.ledger.noteMain(main.tip);
    }
    return branches;
  }

  private async findWorkedOn(branches: Branches, lines: readonly OwnLine[]): Promise<ReadonlySet<string>> {
    const { history, main } = this;
    const inUse = lines.filter(({ commits }) => commits.length > 0).map(({ source }) => source.branch);
    const key = [history.epoch, inUse];
    if (this.workedOn && sameJson(this.workedOn.key, key)) return this.workedOn.names;
    // A teammate's branch that was checked out to be read is not the user's work.
    const isUsersWork = async ({ tip, upstream }: Branch): Promise<boolean> => {
      if (main && (await history.graph.contains(main.tip, tip))) return false;
      const followed = branches.remote.find(({ name }) => name === upstream);
      const isPushed =
        branches.remote.some((remote) => remote.tip === tip) ||
        (followed && (await history.graph.contains(followed.tip, tip)));
      if (!isPushed) return true;
      this.email ??= history.repository.userEmail();
      return (await history.objects.commit(tip))?.email === (await this.email);
    };
    this.workedOn = { key, names: await this.ledger.workedOn(branches.local, new Set(inUse), isUsersWork) };
    return this.workedOn.names;
  }

  private async lineOf(holder: Holder, state: WorkTreeState, earlier: OwnLines['built']): Promise<OwnLine> {
    const { workTree, isOpen, attributes } = holder;
    const { branch, head, edits, failures, isCut, isHalfWay } = state;
    const id = lineIdOf(this.cloneId, workTree, branch);
    const facts = [isOpen, workTree?.root, branch, head?.id, this.main?.tip, isCut, isHalfWay, attributes.generation];
    const key = JSON.stringify([facts, [...edits].sort(), [...failures]]);
    const known = earlier.get(id);
    const line = known?.key === key ? known.line : await this.build(id, holder, state);
    this.built.set(id, { key, line });
    return line;
  }

  private async build(id: string, holder: Holder, state: WorkTreeState): Promise<OwnLine> {
    const { history, main } = this;
    const { branch, head, edits, times, failures } = state;
    const { fork, commits } = await this.forkOf(head);
    const committed = history.versionOf(head ?? fork);
    const version = edits.size === 0 ? committed : { tree: committed.tree, edits };
    const blindSpots = [...failures].map(([path, reason]): BlindSpot => ({ kind: 'unreadable', path, reason }));
    if (state.isHalfWay) blindSpots.push({ kind: 'half-way' });
    if (state.isCut) blindSpots.push({ kind: 'too many edits' });
    const work = await history.changes(fork, version);
    const line: OwnLine = {
      ...holder,
      ...{ id, head, fork, commits, version, times, blindSpots },
      source: { owner: 'you', branch, workTree: holder.workTree?.root },
      paths: new Set(work.flatMap(namesOf)),
      newFiles: work.filter(({ before, from }) => !before || from !== undefined).map(({ path }) => path),
      time: Math.floor(Math.min(Date.now(), timeOf(state)) / MINUTE_MS) * MINUTE_MS,
    };
    const isMerged = await main?.landing.holdsChanges(fork, await history.changes(fork, committed));
    return isMerged ? asMerged(line) : line;
  }

  /** With no main, or no history in common with it, only what is not committed counts as work. */
  private async forkOf(head: CommitNode | undefined): Promise<{ fork: Base; commits: readonly CommitNode[] }> {
    const { history, main } = this;
    const { bases = [], ahead = [] } = head && main ? await history.graph.diverge([head.id], [main.tip]) : {};
    const fork = bases.length > 0 && ((await history.baseOf(bases)) ?? (await history.baseOf(bases.slice(0, 1))));
    if (fork) return { fork, commits: ahead };
    return { fork: { commits: head ? [head.id] : [], tree: head?.tree ?? history.repository.emptyTree }, commits: [] };
  }
}

function timeOf({ head, writtenAt }: WorkTreeState): number {
  return Math.max(head?.time ?? 0, writtenAt);
}

function isDormant(state: WorkTreeState): boolean {
  return Date.now() - timeOf(state) > DORMANT_MS;
}
