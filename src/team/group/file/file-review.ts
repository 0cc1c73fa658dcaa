import { setTimeout as sleep } from 'node:timers/promises';
import { sameJson } from '../../../base/collections';
import { Emitter } from '../../../base/emitter';
import { GitError } from '../../../git/git';
import type { Operation } from '../../../git/operations/operation';
import { readHead } from '../../../git/refs/ref-store';
import type { Repository } from '../../../git/repository';
import { narrow, widenings } from '../changes';
import { GROUP_FILE, type Group } from '../group';
import type { Membership } from '../membership';
import type { GroupFile } from './file-reader';
import { RepositoryGroupFile } from './group-file';

/** git changes the files before it moves HEAD. A removal counts once both have stood still this long. */
const SETTLE_MS = 250;

export interface Proposal {
  readonly group: Group;
  /** How it would share more than the group in force. Empty when none is in force. */
  readonly changes: readonly string[];
}

interface Look {
  readonly file: GroupFile | undefined;
  readonly branch: string | undefined;
}

function isSameLook(one: Look, other: Look): boolean {
  return one.file === other.file && one.branch === other.branch;
}

/** Holds one work tree's group file against the group in force: what shares less applies, and the rest is proposed. */
export class GroupFileReview {
  private readonly reviewedChange = new Emitter();
  readonly onDidReview = this.reviewedChange.event;
  readonly file: RepositoryGroupFile;
  private reviewed: Look | undefined;

  constructor(
    private readonly repository: Repository,
    private readonly membership: Membership,
  ) {
    this.file = new RepositoryGroupFile(repository);
  }

  /** What waits for the user's click. */
  get proposal(): Proposal | undefined {
    const inForce = this.membership.group;
    const group = this.file.read()?.group;
    const changes = inForce && group ? widenings(inForce, group) : [];
    return group && (!inForce || changes.length > 0) ? { group, changes } : undefined;
  }

  async accept(group: Group): Promise<void> {
    const seen = { branch: await this.repository.workingBranch(), group: this.file.read()?.group ?? group };
    await this.membership.accept(group, this.repository, seen);
    this.reviewed = undefined;
    await this.reviewWorkTree();
  }

  /** Applies the removals that `operations` brought in, and those that stand in the work tree. */
  async review(operations: readonly Operation[] = []): Promise<void> {
    for (const operation of this.membership.group ? operations : []) {
      if (!mayChangeFile(operation) || !operation.previous) continue;
      const [before, after] = await Promise.all([this.fileAt(operation.previous), this.fileAt(operation.revision)]);
      if (before && after) await this.membership.applyRemovals([before], after);
      // A commit of the file changes what the branch holds, and not the work tree.
      this.reviewed = undefined;
    }
    await this.reviewWorkTree();
  }

  /** A partial clone may lack an old version. What stands in the work tree is still held against what stood there. */
  private async fileAt(revision: string): Promise<Group | undefined> {
    try {
      return await this.file.at(revision);
    } catch (error) {
      if (!(error instanceof GitError)) throw error;
      if (this.repository.isOnDisk) await this.repository.requireGit();
      return undefined;
    }
  }

  private async look(): Promise<Look> {
    return { file: await this.file.current(), branch: await this.repository.workingBranch() };
  }

  private async standsStill(now: Look): Promise<boolean> {
    const head = readHead(this.repository.refs).revision;
    await sleep(SETTLE_MS);
    return isSameLook(await this.look(), now) && head === readHead(this.repository.refs).revision;
  }

  private async reviewWorkTree(): Promise<void> {
    const { repository, membership } = this;
    const now = await this.look();
    if (this.reviewed && isSameLook(now, this.reviewed)) return;
    const inForce = membership.group;
    const group = now.file?.group;
    if (inForce && group) {
      // A rebase or a bisect passes through old versions of the file.
      if (repository.isIn('rebase') || repository.isIn('bisect')) return;
      const seen = membership.seenIn(repository);
      const atHead = await this.fileAt('HEAD');
      const earlier = [atHead, seen?.branch === now.branch ? seen?.group : undefined].filter((version) => !!version);
      if (earlier.some((before) => !sameJson(narrow(inForce, before, group), inForce))) {
        if (!(await this.standsStill(now))) return this.reviewWorkTree();
        await membership.applyRemovals(earlier, group);
      }
      if (atHead && now.branch !== undefined && now.branch === (await repository.workingBranch()))
        await membership.noteCommitted(repository, now.branch, atHead);
      const latest = { branch: now.branch, group };
      if (!sameJson(seen, latest)) await membership.noteSeen(repository, latest);
    }
    this.reviewed = now;
    this.reviewedChange.fire();
  }
}

function mayChangeFile(
  operation: Operation,
): operation is Extract<Operation, { kind: 'commit' | 'merge' | 'rebase' | 'reset' }> {
  if (operation.kind === 'commit')
    return operation.commits.some(({ files }) => files.some(({ path }) => path === GROUP_FILE));
  return operation.kind === 'merge' || operation.kind === 'rebase' || operation.kind === 'reset';
}
