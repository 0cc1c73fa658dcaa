import * as vscode from 'vscode';
import type { Messenger } from '../../core/mercury';
import type { Address } from '../../xmpp/core/address';
import type { KnownDevice } from '../../xmpp/omemo/cipher';
import type { Trust } from '../../xmpp/omemo/ledger';
import type { Account } from '../account/account';
import type { Handlers } from '../common/deferred-commands';
import { choose, confirm, withProgress } from '../common/notices';
import { pickPerson } from '../common/people';
import { pick, pickIfSeveral, type Choice } from '../common/prompts';
import type { Target } from '../common/tree';

const TRUST: Record<Trust, { readonly label: string; readonly icon: string }> = {
  verified: { label: 'Verified', icon: 'verified' },
  blind: { label: 'Trusted, not verified', icon: 'unverified' },
  undecided: { label: 'New, waits for your decision', icon: 'question' },
  refused: { label: 'Not trusted', icon: 'circle-slash' },
};
const [MATCHES, REFUSE, UNCHECKED, REMOVE] = ['They Match', 'Do Not Trust', 'Trust Without Comparing', 'Remove Device'];

export function encryptionCommands(mercury: Messenger, account: Account): Handlers<'encryption'> {
  return {
    async verifyContact(target?: Target) {
      await account.requireOnline();
      await requireDevice(mercury);
      const address = await personOf(mercury, target);
      const devices = await withProgress('Fetching devices', () => mercury.xmpp.omemo.devicesOf(address));
      if (devices.length === 0) throw new Error(`${address} has no device that can decrypt.`);
      const device = await pick(
        `Verify ${address}`,
        devices.map(choiceOf),
        'Choose a device, to compare its fingerprint',
      );
      await decideOn(mercury, device);
    },
    async manageDevices() {
      await account.requireOnline();
      await requireDevice(mercury);
      const { omemo, connection } = mercury.xmpp;
      const self = await (await omemo.engine()).cipher.self();
      const devices = await withProgress('Fetching devices', () => omemo.devicesOf(connection.address));
      const listed = await omemo.lists.of(connection.address);
      const dead = listed.filter((id) => ![self, ...devices].some((device) => device.id === id));
      const choices: Choice<KnownDevice | number>[] = [
        { ...choiceOf(self), description: 'This device', icon: 'vm-active' },
        ...devices.map(choiceOf),
        ...dead.map((id) => ({ label: `Device ${id}`, description: 'Has no keys', icon: 'circle-slash', value: id })),
      ];
      const chosen = await pick('Manage Devices', choices, 'Choose a device, to verify or remove it');
      if (typeof chosen === 'number') return remove(mercury, chosen);
      if (chosen !== self) return decideOn(mercury, chosen);
      if (await choose('The fingerprint of this device', self.fingerprint, 'Copy'))
        await vscode.env.clipboard.writeText(self.fingerprint);
    },
  };
}

async function requireDevice({ xmpp: { omemo } }: Messenger): Promise<void> {
  if (omemo.hasDevice && !omemo.isRemoved) return;
  await confirm(
    omemo.isRemoved ? 'Put this device back on your account?' : 'Set this machine up for encryption?',
    'Others will then encrypt what they send you. A Mercury of yours that has not been upgraded cannot read that.',
    'Set Up',
  );
  await withProgress('Publishing keys', () => omemo.reinstate());
}

async function personOf(mercury: Messenger, target: Target | undefined): Promise<Address> {
  if (!target?.chat?.room) return target?.address ?? pickPerson(mercury, 'Verify Contact');
  const members = (await target.chat.encryption.others()).map((value) => ({ label: value, value }));
  return pickIfSeveral('Verify Contact', members, 'Nobody else is a member of this room.');
}

function choiceOf(device: KnownDevice): Choice<KnownDevice> {
  const { label, icon } = TRUST[device.trust];
  return { label: `Device ${device.id}`, description: label, detail: device.fingerprint, icon, value: device };
}

async function decideOn(mercury: Messenger, { address, id, identity, fingerprint, trust }: KnownDevice): Promise<void> {
  const { omemo, connection } = mercury.xmpp;
  const isOwn = address === connection.address;
  const own = await (await omemo.engine()).cipher.self();
  const halves = (text: string): string => `${text.slice(0, 35)}\n${text.slice(36)}`;
  const answer = await choose(
    `Does device ${id} of ${address} show this fingerprint?`,
    `${halves(fingerprint)}\n\nCompare it in person or on a call, not in this chat. This device’s is:\n\n${halves(own.fingerprint)}`,
    MATCHES,
    ...(trust === 'undecided' || trust === 'refused' ? [UNCHECKED] : []),
    isOwn ? REMOVE : REFUSE,
  );
  if (answer === REMOVE) return remove(mercury, id);
  if (answer)
    await omemo.ledger?.decide(
      address,
      identity,
      answer === MATCHES ? 'verified' : answer === REFUSE ? 'refused' : 'blind',
    );
}

async function remove({ xmpp }: Messenger, id: number): Promise<void> {
  await confirm(
    `Remove device ${id}?`,
    'It gets no new encrypted messages. If it was lost or stolen, change your password too.',
    'Remove',
  );
  await xmpp.omemo.removeDevice(id);
}
