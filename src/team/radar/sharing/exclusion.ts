// What a shared line holds of excluded branches, because it was started on one or has merged one.
import path from 'node:path';
import { groupBy, unique } from '../../../base/collections';
import { Memo, MemoByObject } from '../../../base/memo';
import { readLogs, type Branch, type LogEntry } from '../../../git/changes/branches';
import type { CommitNode } from '../../../git/changes/objects';
import { compareTrees } from '../../../git/changes/trees';
import { readIfPresent } from '../../../platform/files';
import type { SharingRules } from '../../group/rules';
import type { History } from '../history';
import type { Ledger } from '../own/ledger';
import type { OwnLine } from '../own/line';
import type { Reading } from '../own/own-lines';

export interface Hidden {
  readonly commits: ReadonlySet<string>;
  /** The files that those commits change. */
  readonly paths: ReadonlySet<string>;
  /** Those of them that the line changes in its own right too, so that their names may be told. */
  readonly nameable: ReadonlySet<string>;
}

type Tip = Pick<Branch, 'name' | 'tip'>;

export const NOTHING_HIDDEN: Hidden = { commits: new Set(), paths: new Set(), nameable: new Set() };

/** For one set of rules. A commit is hidden until a shared branch on a remote holds it, where the team can fetch it. */
export class Exclusion {
  private readonly tips = new MemoByObject<Reading['branches'], Promise<readonly Tip[]>>(1);
  private readonly logs = new MemoByObject<Reading['branches'], Promise<LogEntry[]>>(1);
  private readonly found = new Memo<Promise<CommitNode[]>>(100);
  private readonly touched = new Memo<Promise<string[]>>(2000);
  /** Where each work tree stood when its log was last read. */
  private readonly logged = new Map<string, string>();

  constructor(
    private readonly history: History,
    private readonly ledger: Ledger,
    private readonly rules: SharingRules,
  ) {}

  async hiddenIn(line: OwnLine, reading: Reading): Promise<Hidden> {
    // Only rules that let every branch out let a detached HEAD out.
    if (this.rules.sharesBranch(undefined)) return NOTHING_HIDDEN;
    await this.excludedTips(reading);
    const { head, workTree, version, fork } = line;
    const note = workTree && readIfPresent(path.join(workTree.gitDir, 'SQUASH_MSG'));
    const squashed = /^commit (\w+)/m.exec(note ?? '')?.[1];
    const committed = await this.hiddenUnder(head?.id, fork.commits, reading);
    const staged = await this.hiddenUnder(squashed, head ? [head.id] : [], reading);
    if (committed.length + staged.length === 0) return NOTHING_HIDDEN;
    const commits = new Set(committed.map(({ id }) => id));
    const [inStaged, inCommitted] = [await this.pathsOf(staged), await this.pathsOf(committed)];
    const own = [...version.edits.keys(), ...(await this.pathsOf(line.commits.filter(({ id }) => !commits.has(id))))];
    const paths = new Set([...inStaged, ...inCommitted]);
    // A hidden file that the line renames is still hidden.
    for (const { path: file, from } of await this.history.changes(committed[0] ?? fork, version))
      if (from !== undefined && paths.has(from)) paths.add(file);
    return { commits, paths, nameable: new Set(own.filter((file) => !inStaged.has(file))) };
  }

  private async hiddenUnder(
    tip: string | undefined,
    bases: readonly string[],
    reading: Reading,
  ): Promise<CommitNode[]> {
    const { history, rules } = this;
    const { graph } = history;
    const [top] = await history.held(tip ? [tip] : []);
    if (!top) return [];
    return this.found.get(`${history.epoch} ${top.id} ${bases.join()}`, async () => {
      const { ahead } = await graph.diverge([top.id], bases);
      if (ahead.length === 0) return [];
      const hidden = new Set<string>();
      for (const excluded of await this.excludedTips(reading)) {
        const inCommon = (await graph.diverge([top.id], [excluded.tip])).bases;
        if (!ahead.some(({ id }) => inCommon.includes(id))) continue;
        const floor = [...bases, ...(await this.startOf(excluded, reading))];
        for (const { id } of (await graph.diverge(inCommon, floor)).ahead) hidden.add(id);
      }
      if (hidden.size === 0) return [];
      const pushed = reading.branches.remote.filter(({ nameOnRemote }) => rules.sharesBranch(nameOnRemote));
      const unpushed = (await graph.diverge([top.id], unique([...bases, ...pushed.map((branch) => branch.tip)]))).ahead;
      const madeInTheOpen = await this.madeOnSharedBranches(reading);
      return unpushed.filter(({ id }) => hidden.has(id) && !madeInTheOpen.has(id));
    });
  }

  private excludedTips({ branches, lines }: Reading): Promise<readonly Tip[]> {
    const { history, rules } = this;
    return this.tips.get(branches, '', async () => {
      const tips: Tip[] = [...branches.local, ...branches.remote].filter(
        ({ name, nameOnRemote }) => !rules.sharesBranch(nameOnRemote ?? name),
      );
      for (const line of lines)
        for (const left of await this.namedInLog(line))
          if (!tips.some(({ name }) => name === left.name)) tips.push(left);
      const isShared = (name: string): boolean =>
        branches.local.some((branch) => branch.name === name) && rules.sharesBranch(name);
      const all = (await this.ledger.noteExcluded(tips)).filter(({ name }) => !isShared(name));
      const held = new Set((await history.held(all.map(({ tip }) => tip))).map(({ id }) => id));
      return all.filter(({ tip }) => held.has(tip));
    });
  }

  /** A branch may come and go between two readings. HEAD's log still tells where it was left, renamed or merged. */
  private async namedInLog({ workTree, head, source }: OwnLine): Promise<Tip[]> {
    const place = `${source.branch ?? ''} ${head?.id ?? ''}`;
    if (!workTree || this.logged.get(workTree.gitDir) === place) return [];
    const log = await readLogs(workTree, ['HEAD']);
    this.logged.set(workTree.gitDir, place);
    const isExcluded = (name: string | undefined): name is string =>
      name !== undefined && !/^[0-9a-f]{7,}$/.test(name) && !this.rules.sharesBranch(name);
    const tips: Tip[] = [];
    for (const [index, { revision, message }] of log.entries()) {
      const left = /(?:: moving from |^Branch: renamed refs\/heads\/)(\S+) to /.exec(message)?.[1];
      const merged = /^merge (\S+):/.exec(message)?.[1];
      const before = log[index + 1]?.revision;
      if (isExcluded(left) && before) tips.push({ name: left, tip: before });
      if (!isExcluded(merged)) continue;
      const parent = message.endsWith('Fast-forward')
        ? undefined
        : (await this.history.objects.commit(revision))?.parents[1];
      tips.push({ name: merged, tip: parent ?? revision });
    }
    return tips;
  }

  /** What an excluded branch was started on is not its own, unless that was its copy on a remote. */
  private async startOf({ name }: Tip, reading: Reading): Promise<string[]> {
    const local = reading.branches.remote.find((branch) => branch.name === name)?.nameOnRemote ?? name;
    const first = (await this.readBranchLogs(reading)).findLast(({ ref }) => ref === local);
    const origin = first && /^branch: Created from (\S+)/.exec(first.message)?.[1];
    return first && origin && !origin.endsWith(`/${local}`) && origin !== 'FETCH_HEAD' ? [first.revision] : [];
  }

  private async madeOnSharedBranches(reading: Reading): Promise<Set<string>> {
    const made = new Set<string>();
    for (const [branch, log] of groupBy(await this.readBranchLogs(reading), ({ ref }) => ref)) {
      // A branch takes its log along when it is renamed.
      let name = branch;
      for (const { revision, message } of log) {
        name = /^Branch: (?:renamed|copied) refs\/heads\/(\S+) to /.exec(message)?.[1] ?? name;
        if (this.rules.sharesBranch(name) && /^commit( \((initial|merge)\))?:/.test(message)) made.add(revision);
      }
    }
    return made;
  }

  private readBranchLogs({ branches }: Reading): Promise<LogEntry[]> {
    return this.logs.get(branches, '', () => readLogs(this.history.repository, ['--branches']));
  }

  /** A merge changes only the files in which it differs from every parent. */
  private async pathsOf(commits: readonly CommitNode[]): Promise<Set<string>> {
    const { objects } = this.history;
    const paths = new Set<string>();
    for (const { id, tree, parents } of commits) {
      const read = async (): Promise<string[]> => {
        const trees =
          parents.length > 0 ? (await this.history.held(parents)).map((parent) => parent.tree) : [undefined];
        const [first = [], ...others] = await Promise.all(
          trees.map(async (older) => (await compareTrees(objects, older, tree)).map((change) => change.path)),
        );
        const sets = others.map((list) => new Set(list));
        return first.filter((file) => sets.every((set) => set.has(file)));
      };
      for (const file of await this.touched.get(id, read)) paths.add(file);
    }
    return paths;
  }
}
