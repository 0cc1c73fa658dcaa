import type { EventFile, TeamEvent } from '../../xmpp/team/event';
import { CUSTOM_KINDS, EVENT_KINDS, type Group } from './group';
import { admitsAllButNegated, ignoredPaths, negatedBranches, sharedBranches, type Matcher } from './patterns';

const HIDDEN = '…';
/** Kinds that are about their files, and say nothing without them. */
const FILE_KINDS = ['add', 'checkout', 'undo-checkout', 'commit'];
/** Without the punctuation around it, or the full stop after it. */
const WORD = /[^\s'"`,:;()[\]<>]*[^\s'"`,:;()[\]<>.]/g;
const rulesByGroup = new WeakMap<Group, SharingRules>();

/** What a group's `events`, `branches` and `ignore` let out of this machine. */
export class SharingRules {
  private readonly branchLists: Matcher[];
  private readonly exclusions: Matcher[];
  private readonly ignoreLists: Matcher[];

  private constructor(private readonly group: Group) {
    this.branchLists = group.branches.map(sharedBranches);
    this.exclusions = group.branches.map(negatedBranches);
    this.ignoreLists = group.ignore.map(ignoredPaths);
  }

  static of(group: Group): SharingRules {
    const rules = rulesByGroup.get(group) ?? new SharingRules(group);
    rulesByGroup.set(group, rules);
    return rules;
  }

  get excludesBranches(): boolean {
    const { branches } = this.group;
    return !branches.every(admitsAllButNegated) || branches.flat().some((pattern) => pattern.startsWith('!'));
  }

  get ignoresPaths(): boolean {
    return this.group.ignore.flat().length > 0;
  }

  /** `share` answers a deliberate act, and is always sent. */
  sharesKind(kind: string): boolean {
    return kind === 'share' || this.group.events.includes(EVENT_KINDS.includes(kind) ? kind : CUSTOM_KINDS);
  }

  /** A detached HEAD may stand on any branch's work, so it is shared only when every branch is. */
  sharesBranch(branch: string | undefined): boolean {
    if (branch === undefined) return !this.excludesBranches;
    return this.branchLists.every((shares) => shares(branch));
  }

  sharesPath(path: string): boolean {
    return !this.ignoreLists.some((ignores) => ignores(path));
  }

  /** A rename across the edge of what is ignored looks, from outside, like an addition or a deletion. */
  visibleFiles<T extends EventFile>(files: readonly T[]): T[] {
    return files.flatMap((file) => {
      const from = file.from !== undefined && this.sharesPath(file.from) ? file.from : undefined;
      if (!this.sharesPath(file.path))
        return from === undefined ? [] : [{ ...file, path: from, from: undefined, status: 'D' }];
      return [from === file.from ? file : { ...file, from, status: 'A' }];
    });
  }

  /** The event as it may be sent, if at all. It is applied again on sending, as the rules may have narrowed. */
  restrict(event: TeamEvent, localBranches: readonly string[] = []): TeamEvent | undefined {
    const { kind, files: listed = [] } = event;
    if (!this.sharesKind(kind)) return undefined;
    if (kind === 'share' || !EVENT_KINDS.includes(kind)) return event;
    const files = this.visibleFiles(listed);
    if (!this.sharesBranch(event.branch) || (FILE_KINDS.includes(kind) && listed.length > 0 && files.length === 0))
      return undefined;
    const hidesName =
      (kind === 'switch' || kind === 'merge') && event.name !== undefined && !this.sharesBranch(event.name);
    return {
      ...event,
      name: hidesName ? undefined : event.name,
      previous: hidesName && kind === 'switch' ? undefined : event.previous,
      files: event.files && files,
      fileCount: event.fileCount && event.fileCount - (listed.length - files.length),
      commits: event.commits?.map((commit) => ({ ...commit, subject: this.scrub(commit.subject, localBranches) })),
    };
  }

  /** git writes the names of branches and the addresses of remotes into subjects, and so do people. */
  private scrub(subject: string, localBranches: readonly string[]): string {
    const isExcluded = (word: string): boolean =>
      this.exclusions.some((excludes) => excludes(word) || excludes(withoutRemote(word)));
    const withoutLogins = subject.replace(/(\w:\/\/)[^\s/]*@/g, '$1');
    const text = /^(Revert ")?Merge /.test(withoutLogins) ? this.scrubMerge(withoutLogins) : withoutLogins;
    return text.replace(WORD, (word) => {
      // A plain word such as "fix" is more likely prose than the branch of that name.
      const isName = /[^\p{L}]/u.test(word);
      const isHiddenBranch = isExcluded(word) || (localBranches.includes(word) && !this.sharesBranch(word));
      return isName && (isHiddenBranch || (/[./]/.test(word) && !this.sharesPath(word))) ? HIDDEN : word;
    });
  }

  /** As in "Merge branch 'topic' of URL into main". */
  private scrubMerge(subject: string): string {
    const isTracking = subject.includes('remote-tracking branch');
    return subject
      .replace(/' of .+?(?= into \S+$|$)/, "'")
      .replace(/(?<=')[^'\s]+(?=')/g, (name) =>
        this.sharesBranch(isTracking ? withoutRemote(name) : name) ? name : HIDDEN,
      )
      .replace(/(?<=' into )[^\s"]+/, (name) => (this.sharesBranch(name) ? name : HIDDEN));
  }
}

function withoutRemote(name: string): string {
  return name.slice(name.indexOf('/') + 1);
}
