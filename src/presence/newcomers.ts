import * as v from 'valibot';
import { unique } from '../base/collections';
import { anyOf, type Event } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { logFailure, type Log } from '../base/log';
import type { DocumentFormat } from '../store/document';
import { AddressSchema, type Address } from '../xmpp/core/address';
import { AccountDocument, type AccountHome } from './account-home';
import type { Roster } from './roster';

interface Expected {
  /** One for each invitation that was sent from a group's workspace. */
  readonly invitations: readonly { readonly group: string; readonly until: number }[];
  /** Contacts who did not come by one. */
  readonly known: readonly Address[];
}

export const INVITATIONS_FORMAT: DocumentFormat<Expected> = {
  name: 'invitations.json',
  version: 1,
  schema: v.object({
    invitations: v.array(v.object({ group: v.string(), until: v.number() })),
    known: v.array(AddressSchema),
  }),
  empty: { invitations: [], known: [] },
};

/** The inviter may be away when an invitation is accepted, and for as long again. */
const WEEK_MS = 7 * 86_400_000;

/**
 * Who has come by the user's invitations. A server does not say: it only makes the two contacts at once, which
 * otherwise takes a request and an answer. So this is a good guess, fit for an offer and no more.
 */
export class Newcomers extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: AccountDocument<Expected>;

  constructor(
    home: AccountHome,
    private readonly roster: Roster,
    log: Log,
  ) {
    super();
    this.document = this.own(new AccountDocument(home, INVITATIONS_FORMAT));
    this.onDidChange = anyOf(roster.onDidChange, this.document.onDidChange);
    this.own(
      roster.onDidChange((buddy) => {
        const isHalfway = buddy?.item && !(buddy.item.iSeeThem && buddy.item.theySeeMe);
        if (isHalfway && this.groups.length > 0)
          this.settle(buddy.address).catch(logFailure(log, 'A new contact was not noted'));
      }),
    );
  }

  /** The ids of the groups that wait for someone. */
  get groups(): string[] {
    return unique(stillOpen(this.document.value).map(({ group }) => group));
  }

  get arrived(): Address[] {
    const { known } = this.document.value;
    return (this.groups.length > 0 ? this.roster.contacts : [])
      .filter(({ address, item }) => item?.iSeeThem && item.theySeeMe && !known.includes(address))
      .map(({ address }) => address);
  }

  async expect(group: string, expires = Date.now() + WEEK_MS): Promise<void> {
    const contacts = this.roster.contacts.map(({ address }) => address);
    await this.document.update((current) => ({
      invitations: [...stillOpen(current), { group, until: expires + WEEK_MS }],
      known: stillOpen(current).length > 0 ? current.known : contacts,
    }));
  }

  /** This contact is news no longer. With a `group`, one of its invitations is taken to be used. */
  async settle(address: Address, group?: string): Promise<void> {
    await this.document.update((current) => {
      if (current.known.includes(address)) return current;
      const used = stillOpen(current).find((invitation) => invitation.group === group);
      return { invitations: stillOpen(current).filter((other) => other !== used), known: [...current.known, address] };
    });
  }
}

function stillOpen({ invitations }: Expected): Expected['invitations'] {
  return invitations.filter(({ until }) => until > Date.now());
}
