import { Debouncer, SerialTask } from '../../base/async';
import { sameJson } from '../../base/collections';
import { anyOf, Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { describeError, logFailure } from '../../base/log';
import type { Address } from '../../xmpp/core/address';
import type { MessageContent } from '../../xmpp/messaging/message-content';
import type { EncryptedCopies } from '../../xmpp/omemo/engine';
import type { Reach } from '../../xmpp/omemo/omemo';
import type { AccountServices } from '../account-services';
import { isSealed } from './group';
import type { Membership } from './membership';

export interface SealedCopies {
  readonly copyFor: EncryptedCopies;
  /** Why each of the others got none. */
  readonly unreached: ReadonlyMap<Address, string>;
}

const LOOK_AGAIN_MS = 60_000;
/** Longer than a refusal is remembered. */
const NEW_CONTACT_MS = 6000;

/** Whom a sealed group reaches. While the group is not sealed, it does nothing. */
export class Sealing extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly reviewed = new Emitter();
  /** The members' devices may have changed. */
  readonly onDidReview = this.reviewed.event;
  /** By member, as a phrase: why some or all of their devices get nothing. */
  gaps: ReadonlyMap<Address, string> = new Map();

  private readonly reviewing: SerialTask;
  private readonly retrySoon = this.own(new Debouncer(() => this.reviewing.run(), NEW_CONTACT_MS, NEW_CONTACT_MS));
  private readonly retrying = this.own(new Debouncer(() => this.reviewing.run(), LOOK_AGAIN_MS));

  constructor(
    private readonly services: AccountServices,
    private readonly membership: Membership,
  ) {
    super();
    this.reviewing = new SerialTask(
      () => this.review(),
      logFailure(services.log, 'The members’ devices are not known'),
    );
  }

  get isOn(): boolean {
    return isSealed(this.membership.group);
  }

  start(): void {
    const { presence, xmpp } = this.services;
    const soon = this.own(new Debouncer(this.reviewing.trigger, 100, 1000));
    this.own(anyOf(this.membership.onDidChange, presence.onDidBecomeReady)(this.reviewing.trigger));
    this.own(
      xmpp.omemo.onDidChange(() => {
        if (this.isOn) soon.schedule();
      }),
    );
    // Some clients show their keys only to contacts.
    this.own(
      presence.roster.onDidChange((buddy) => {
        if (buddy && this.gaps.has(buddy.address)) this.retrySoon.schedule();
      }),
    );
    this.reviewing.trigger();
  }

  /** Resolves when `gaps` is up to date. */
  settled(): Promise<void> {
    return this.reviewing.run();
  }

  /** Those of `addresses` who are still members, or the user, once their devices are known. */
  async reach(addresses: readonly Address[]): Promise<Reach[]> {
    const { xmpp, presence } = this.services;
    const reached = await xmpp.omemo.reach(addresses);
    const { teammates } = this.membership;
    return reached.filter(({ address }) => address === presence.address || teammates.includes(address));
  }

  /** A member who cannot be reached holds up nobody. */
  async seal(content: MessageContent, to: readonly Address[]): Promise<SealedCopies> {
    const reached = await this.reach(to);
    const lacking = reached.filter(({ trusted }) => trusted.length === 0);
    return {
      copyFor: await this.services.xmpp.omemo.encrypt(reached, content),
      unreached: new Map(lacking.map((reach) => [reach.address, this.gapIn(reach) ?? ''])),
    };
  }

  private gapIn({ address, trusted, undecided, hasRefused, failure }: Reach): string | undefined {
    if (failure) return `their devices are not known (${describeError(failure)})`;
    if (undecided.length > 0) return 'a new device waits for you to verify it';
    if (this.services.xmpp.omemo.plainReaders.has(address)) return 'their Mercury needs an upgrade';
    if (trusted.length > 0) return undefined;
    return hasRefused ? 'you trust none of their devices' : 'they have no device that can decrypt yet';
  }

  private async review(): Promise<void> {
    if (this.isDisposed()) return;
    await this.register();
    const reached =
      this.isOn && this.services.presence.isReady ? await this.reach(this.membership.teammates) : undefined;
    if (!reached && this.isOn) return;
    const gaps = (reached ?? []).flatMap((reach) => {
      const gap = this.gapIn(reach);
      return gap ? [[reach.address, gap] as const] : [];
    });
    if (reached?.some(({ failure }) => failure)) this.retrying.schedule();
    if (reached) this.reviewed.fire();
    if (sameJson(gaps, [...this.gaps])) return;
    this.gaps = new Map(gaps);
    this.changed.fire();
  }

  /** Tells the account's other windows, which may hear the group's events without a clone of it. */
  private async register(): Promise<void> {
    const { ledger } = this.services.xmpp.omemo;
    const { group, cloneId } = this.membership;
    if (group && this.isOn) return ledger?.set('sealedGroups', cloneId, { id: group.id, project: group.project });
    const was = ledger?.get('sealedGroups', cloneId);
    // A clone that has been deleted must not keep the group sealed.
    for (const [clone, { id }] of Object.entries((was && ledger?.value.sealedGroups) ?? {}))
      if (clone === cloneId || id === group?.id) await ledger?.set('sealedGroups', clone, undefined);
  }
}
