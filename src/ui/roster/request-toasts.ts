import type { Disposable } from '../../base/lifecycle';
import type { Messenger } from '../../core/mercury';
import { isMember } from '../../team/group/group';
import type { Address } from '../../xmpp/core/address';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { Alerts } from '../notifications/alerts';

/** Tells of people who ask to see the user's presence, each once a day. */
export function toastContactRequests(mercury: Messenger): Disposable {
  const { subscriptions } = mercury.presence;
  const requests = new Alerts<Address>(mercury, {
    quietMs: 1500,
    keyOf: (address) => `request ${address} ${new Date().toDateString()}`,
    // Joining a group that is on offer answers its members' requests, so they need no toast of their own.
    isDue: (address) =>
      subscriptions.requests.includes(address) &&
      !mercury.projects.all.some(({ proposal }) => isMember(proposal?.group, address)),
    show([address, ...others]) {
      if (others.length > 0)
        toast('info', `${others.length + 1} people want to add you as a contact.`, {
          Show: () => runCommand('roster.focus'),
        });
      else
        toast('info', `${address} wants to add you as a contact.`, {
          Accept: () => subscriptions.accept(address),
          Deny: () => subscriptions.deny(address),
        });
    },
  });
  requests.own(subscriptions.onDidReceiveRequest((address) => requests.add(address)));
  return requests;
}
