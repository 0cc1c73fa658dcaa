import * as v from 'valibot';
import { SerialTask } from '../../base/async';
import { without } from '../../base/collections';
import { anyOf } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { logFailure } from '../../base/log';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import type { AccountServices } from '../account-services';
import { isMember } from './group';
import type { Membership } from './membership';

const FORMAT: DocumentFormat<{ asked: string[] }> = {
  name: 'contacts.json',
  version: 1,
  schema: v.object({ asked: v.array(v.string()) }),
  empty: { asked: [] },
};

/** Makes the members of a joined group contacts. Each is asked once, so a refusal or a removal stands. */
export class Introductions extends Owner {
  private readonly document: Document<typeof FORMAT.empty>;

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
    const { isReady, subscriptions, address = '' } = this.services.presence;
    if (!isReady) return;
    const { teammates } = this.membership;
    const pairOf = (member: string): string => `${address} ${member}`;
    const asked = new Set((await this.document.current()).asked);
    const waiting = new Set(subscriptions.requests);
    const due = teammates.filter((member) => waiting.has(member) || !asked.has(pairOf(member)));
    await Promise.all(due.map((member) => subscriptions.connect(member)));
    if (due.length > 0 || without([...asked], teammates.map(pairOf)).length > 0)
      await this.document.update(() => ({ asked: teammates.map(pairOf) }));
  }
}
