import type * as vscode from 'vscode';
import type { ChatSummary } from '../../chat/chat-index';
import { UNREAD_LIMIT } from '../../chat/read-state';
import type { Messenger } from '../../core/mercury';
import type { Buddy } from '../../presence/buddy';
import { addressFault, parseAddress, type Address } from '../../xmpp/core/address';
import { PRESENCE } from './availability';
import { pickOrType, type Choice } from './prompts';
import { icon } from './tree';

export function presenceIcon(availability: Buddy['availability']): vscode.ThemeIcon {
  return icon(PRESENCE[availability].icon, PRESENCE[availability].colour);
}

export function byLabel(a: { readonly label: string }, b: { readonly label: string }): number {
  return a.label.localeCompare(b.label);
}

export function contactChoices(
  { presence, projects }: Messenger,
  except: readonly (Address | undefined)[] = [],
): Choice<Address>[] {
  return presence.roster.contacts
    .filter(({ address }) => !except.includes(address))
    .map(({ address, availability }) => ({
      label: projects.nameOf(address),
      description: address,
      value: address,
      icon: PRESENCE[availability].icon,
    }))
    .sort(byLabel);
}

export function typedAddress(typed: string): Choice<Address> | undefined {
  return addressFault(typed) ? undefined : { label: parseAddress(typed), value: parseAddress(typed), icon: 'mention' };
}

export function pickPerson(mercury: Messenger, title: string): Promise<Address> {
  return pickOrType(title, 'Choose a contact, or type an address', contactChoices(mercury), typedAddress);
}

export function unreadLabel({ unread, hasMention }: ChatSummary): string | undefined {
  return unread === 0
    ? undefined
    : `${unread >= UNREAD_LIMIT ? `${UNREAD_LIMIT - 1}+` : unread} unread${hasMention ? ', mentions you' : ''}`;
}
