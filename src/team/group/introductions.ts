import * as v from 'valibot';
import { SerialTask, Debouncer, ignoreFailure } from '../../base/async';
import { sameJson } from '../../base/collections';
import { anyOf } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { logFailure } from '../../base/log';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { type Address, domainOf } from '../../xmpp/core/address';
import type { AccountServices } from '../account-services';
import { isMember } from './group';
import type { Membership } from './membership';

const FORMAT: DocumentFormat<{ asked: string[] }> = {
  name: 'contacts.json',
  version: 1,
  schema: v.object({ asked: v.array(v.string()) }),
  empty: { asked: [] },
};

/** ejabberd as it comes drops all but five requests a minute, to or from one person. */
const REMINDERS = { afterMs: 65_000, atOnce: 2, rounds: 30 };

/** Makes the members of a joined group contacts. Each is asked once, so a refusal or a removal stands. */
export class Introductions extends Owner {
  private readonly document: Document<typeof FORMAT.empty>;
  private readonly reminding = this.own(
    new Debouncer(() => this.remind().catch(ignoreFailure), REMINDERS.afterMs, REMINDERS.afterMs),
  );
  private rounds = 0;
  /** Those who were asked in this run, and whose request the roster never showed. */
  private readonly dropped = new Set<Address>();

  constructor(
    private readonly services: AccountServices,
    folder: StoreFolder,
    private readonly membership: Membership,
  ) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
  }

  start(): void {
    const { presence, log } = this.services;
    const asking = new SerialTask(() => this.ask(), logFailure(log, 'Members were not added to the roster'));
    this.own(presence.roster.addTeam((address) => isMember(this.membership.group, address)));
    this.own(anyOf(this.membership.onDidChange, presence.onDidBecomeReady)(asking.trigger));
    asking.trigger();
  }

  private async ask(): Promise<void> {
    const { isReady, subscriptions, address } = this.services.presence;
    if (!isReady || !address) return;
    const { teammates } = this.membership;
    const pairOf = (member: string): string => `${address} ${member}`;
    const asked = new Set((await this.document.current()).asked);
    const waiting = new Set(subscriptions.requests);
    const due = teammates.filter(
      (member) => waiting.has(member) || !(asked.has(pairOf(member)) || this.dropped.has(member)),
    );
    await Promise.all(due.map((member) => subscriptions.connect(member)));
    // By this answer, the server has said what became of the requests.
    if (due.length > 0) await this.services.xmpp.discovery.info(domainOf(address));
    for (const member of due) if (this.standingOf(member) === 'none') this.dropped.add(member);
    const reached = teammates.filter((member) => !this.dropped.has(member)).map(pairOf);
    if (!sameJson(reached, [...asked])) await this.document.update(() => ({ asked: reached }));
    this.reminding.schedule();
  }

  /** A server passes a repeated request on only when the first did not arrive. */
  private async remind(): Promise<void> {
    const { presence, xmpp } = this.services;
    const open = this.membership.teammates.filter((member) => {
      if (this.standingOf(member) !== 'none') this.dropped.delete(member);
      return this.dropped.has(member) || this.standingOf(member) === 'asked';
    });
    if (!presence.isReady || open.length === 0 || this.rounds === REMINDERS.rounds) return;
    const start = (this.rounds++ * REMINDERS.atOnce) % open.length;
    this.reminding.schedule();
    for (const member of open.slice(start, start + REMINDERS.atOnce))
      await xmpp.presence.subscription(member, 'subscribe');
  }

  private standingOf(member: Address): 'seen' | 'asked' | 'none' {
    const { item } = this.services.presence.roster.get(member);
    if (item?.iSeeThem) return 'seen';
    return item?.isAsked ? 'asked' : 'none';
  }
}
