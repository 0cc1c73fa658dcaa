import * as vscode from 'vscode';
import { age } from '../../base/text';
import type { Buddy } from '../../presence/buddy';
import type { ProfileField } from '../../xmpp/contacts/profiles';
import { PROFILE_LABELS } from '../account/account-commands';
import { PRESENCE } from '../common/availability';
import { withProgress } from '../common/notices';
import { pick } from '../common/prompts';
import { details } from '../common/tree';

export async function showContactInfo(buddy: Buddy): Promise<void> {
  const { profile, devices, lastSeen } = await withProgress(`Asking about ${buddy.name}`, () => buddy.fetchInfo());
  const facts = [
    { label: buddy.address, description: 'Address', icon: 'mention' },
    ...(Object.keys(PROFILE_LABELS) as ProfileField[]).flatMap((field) =>
      profile[field] ? [{ label: profile[field], description: PROFILE_LABELS[field], icon: 'account' }] : [],
    ),
    ...devices.map(({ software, resource, availability, message, localTime, idleSince, idleSeconds }) => {
      const activeAt = idleSince ?? (idleSeconds === undefined ? undefined : Date.now() - idleSeconds * 1000);
      const detail = details(
        localTime && `Local time ${localTime}`,
        activeAt !== undefined && `Last active ${age(activeAt)}`,
        `Device ${resource}`,
      );
      return {
        label: software ?? resource,
        description: details(PRESENCE[availability].label, message),
        detail,
        icon: PRESENCE[availability].icon,
      };
    }),
    ...(devices.length === 0
      ? [
          {
            label: 'Offline',
            description: lastSeen === undefined ? undefined : `Last seen ${age(lastSeen)}`,
            icon: PRESENCE.offline.icon,
          },
        ]
      : []),
  ];
  await vscode.env.clipboard.writeText(
    await pick(
      buddy.name,
      facts.map((fact) => ({ ...fact, value: fact.label })),
      'Choose a line to copy it',
    ),
  );
}
