import type { Messenger } from '../../core/mercury';
import type { Buddy } from '../../presence/buddy';
import { openDirectory } from '../../xmpp/contacts/directory';
import type { Account } from '../account/account';
import { fillForm, questionsOf } from '../account/forms';
import type { Handlers } from '../common/deferred-commands';
import { confirm, toast, withProgress } from '../common/notices';
import { pickPerson } from '../common/people';
import { ask, askAddress, pick, pickOrType } from '../common/prompts';
import type { Target } from '../common/tree';
import { showContactInfo } from './contact-info';

export function contactCommands(mercury: Messenger, account: Account): Handlers<'contact'> {
  const { roster, subscriptions } = mercury.presence;
  const onBuddy = (title: string, action: (buddy: Buddy) => unknown) => async (target?: Target) => {
    await account.requireOnline();
    await action(roster.get(target?.address ?? (await pickPerson(mercury, title))));
  };
  return {
    async addContact() {
      await account.requireOnline();
      await subscriptions.addContact(
        await askAddress('Add Contact', 'They will be asked to share their presence with you'),
      );
    },
    addToContacts: onBuddy('Add to Contacts', ({ address }) => subscriptions.addContact(address)),
    searchDirectory: () => account.requireOnline().then(() => searchDirectory(mercury)),
    contactInfo: onBuddy('Contact Info', showContactInfo),
    renameContact: onBuddy('Rename Contact', async (buddy) =>
      buddy.rename(
        await ask({ title: `Rename ${buddy.address}`, prompt: 'Only you see this name', value: buddy.item?.name }),
      ),
    ),
    moveContact: onBuddy('Move Contact to Group', (buddy) => move(buddy, roster.groupNames)),
    removeContact: onBuddy('Remove Contact', async (buddy) => {
      await confirm(
        `Remove ${buddy.name} from your contacts?`,
        'You will no longer see each other’s presence. Your chat history stays.',
        'Remove',
      );
      await buddy.remove();
    }),
    blockContact: onBuddy('Block Contact', async (buddy) => {
      await confirm(
        `Block ${buddy.address}?`,
        'Nothing passes between you, team events included, until you unblock them.',
        'Block',
      );
      if (subscriptions.requests.includes(buddy.address)) await subscriptions.deny(buddy.address);
      await buddy.setBlocked(true);
    }),
    unblockContact: onBuddy('Unblock Contact', (buddy) => buddy.setBlocked(false)),
    acceptRequest: onBuddy('Accept Request', ({ address }) => subscriptions.accept(address)),
    denyRequest: onBuddy('Deny Request', ({ address }) => subscriptions.deny(address)),
  };
}

async function move(buddy: Buddy, groups: readonly string[]): Promise<void> {
  const choices = [...groups.map((group) => ({ label: group, value: group })), { label: 'No group', value: '' }];
  await buddy.setGroups([
    await pickOrType(`Move ${buddy.name}`, 'Choose a group, or type the name of a new one', choices, (typed) => ({
      label: typed,
      description: 'New group',
      value: typed,
      icon: 'add',
    })),
  ]);
}

async function searchDirectory({ xmpp, presence }: Messenger): Promise<void> {
  const title = 'Search Directory';
  const directory = await openDirectory(xmpp.iq, xmpp.discovery);
  const fields = questionsOf(directory.form);
  // A directory offers a dozen fields, of which a person wants one.
  const asked = fields.some((field) => field.required)
    ? fields.filter((field) => field.required)
    : [
        await pick(
          title,
          fields.map((field) => ({ label: field.label, value: field })),
          'Search by',
        ),
      ];
  const values = await fillForm(title, directory.form, {}, asked);
  const found = await withProgress('Searching', () => directory.search(values));
  if (found.length === 0) return toast('info', 'The directory has no such person.');
  await presence.subscriptions.addContact(
    await pick(
      title,
      found.map(({ address, details: facts }) => ({ label: address, description: facts.join(', '), value: address })),
      'Choose whom to add as a contact',
    ),
  );
}
