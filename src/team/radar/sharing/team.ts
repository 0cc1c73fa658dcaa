import type { Repository } from '../../../git/repository';
import type { PresenceContainer } from '../../../presence/container';
import type { Address } from '../../../xmpp/core/address';
import type { SharedLine } from '../../../xmpp/team/sheet';
import type { Membership } from '../../group/membership';
import type { PublishedState } from '../../state/published-state';
import type { ForeignLine } from '../compare/survey';
import type { BlindSpot } from '../findings';
import { namesOf } from '../history';
import { lineIdOf } from '../own/line';
import type { Listeners } from './broadcast';
import { Inbox, type MemberWork } from './inbox';

/** The lines of work that the members, and the user's other clones and windows, have published. */
export class Team {
  private readonly inbox = new Inbox();
  private readonly signatures = new WeakMap<SharedLine, string>();
  private last: { readonly signature: readonly unknown[]; readonly listeners: Listeners } | undefined;

  constructor(
    private readonly presence: PresenceContainer,
    private readonly membership: Membership,
    private readonly published: PublishedState,
  ) {}

  workOf(member: Address): MemberWork {
    // That the user is online says nothing of their other clones.
    const isOnline =
      member !== this.presence.address && this.presence.roster.get(member).devices.some(({ isMercury }) => isMercury);
    return this.inbox.read(member, this.published.itemsOf(member), isOnline);
  }

  get blindSpots(): BlindSpot[] {
    const { offReason, isRead } = this.published;
    if (!this.presence.isOnline) return [{ kind: 'offline' }];
    if (offReason) return [{ kind: 'failed', reason: offReason }];
    if (!isRead) return [{ kind: 'starting' }];
    return this.membership.teammates.flatMap((member): BlindSpot[] => {
      if (this.published.isPartlyClosed(member)) return [{ kind: 'closed', member }];
      const { form, isArriving } = this.workOf(member);
      return form === 'silent' ? [{ kind: 'silent', member }] : isArriving ? [{ kind: 'arriving', member }] : [];
    });
  }

  /** `claimed` are the work trees that other windows have open. Their unsaved edits are known only as they publish them. */
  linesBeside(claimed: readonly Repository[]): { lines: ForeignLine[]; merged: string[] } {
    const lines: ForeignLine[] = [];
    const merged: string[] = [];
    for (const { member, work } of this.everyone) {
      merged.push(...work.merged);
      for (const { item, line, isUnpushedOnly } of work.lines) {
        const { branch } = line;

        if (member) lines.push({ line, isUnpushedOnly, source: { owner: 'teammate', member, branch } });
        else if (!this.isOfThisClone(item))
          lines.push({ line, isUnpushedOnly, source: { owner: 'you', branch, isOtherClone: true } });
        else if (line.kind === 'open' && line.views[0]?.files.some((file) => file.edited && file.digest)) {
          const workTree = claimed.find((other) => lineIdOf(this.membership.cloneId, other) === line.id);
          if (workTree) lines.push({ line, source: { owner: 'you', branch, workTree: workTree.root } });
        }
      }
    }
    return { lines, merged };
  }

  /** The same object until they need to be told something else. Most of a teammate's edits change nothing in that. */
  listeners(merged: readonly string[]): Listeners {
    const { everyone } = this;
    const received = everyone.flatMap(({ member, work }) =>
      work.lines.filter(({ item }) => member ?? !this.isOfThisClone(item)),
    );
    const forms = everyone.flatMap(({ member, work }) => (member ? [work.form] : []));
    const lines = received.map(({ line }) => line);
    const plainLines = received.filter(({ isUnpushedOnly }) => isUnpushedOnly).map(({ line }) => line);
    const hasSilent = forms.includes('silent');
    const needsPlainWork = hasSilent || forms.includes('plain') || plainLines.length > 0;
    const signature = [
      hasSilent,
      needsPlainWork,
      plainLines.length,
      merged.join(),
      ...lines.map((line) => this.signatureOf(line)),
    ];
    const { last } = this;
    if (last?.signature.length === signature.length && signature.every((part, index) => part === last.signature[index]))
      return last.listeners;
    this.last = { signature, listeners: { lines, plainLines, hasSilent, needsPlainWork, merged } };
    return this.last.listeners;
  }

  /** The user comes last, with no `member`. */
  private get everyone(): { member: Address | undefined; work: MemberWork }[] {
    const { address } = this.presence;
    const others = this.membership.teammates.map((member) => ({ member, work: this.workOf(member) }));
    return address ? [...others, { member: undefined, work: this.workOf(address) }] : others;
  }

  private isOfThisClone(item: string): boolean {
    return item.startsWith(this.membership.cloneId);
  }

  private signatureOf(line: SharedLine): string {
    const known = this.signatures.get(line);
    if (known !== undefined) return known;
    const views = line.views.map(({ base, files, names = [], moves }) => [
      base,
      files.flatMap(namesOf).sort(),
      [...names],
      moves,
    ]);
    const signature = JSON.stringify([line.kind, line.tip, line.commits, views]);
    this.signatures.set(line, signature);
    return signature;
  }
}
