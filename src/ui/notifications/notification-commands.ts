import { explainFailure } from '../../base/log';
import type { Handlers } from '../common/deferred-commands';
import { toast } from '../common/notices';
import { pickMany, type Choice } from '../common/prompts';
import { saveSetting, setting } from '../common/settings';
import { obstacle } from './system-alerts';
import type { SystemTopic } from './system-news';
import { showSystemNotice } from './system-notifier';

const TOPICS: readonly Choice<SystemTopic>[] = [
  { value: 'messages', label: 'Messages', description: 'From people and small private rooms, and mentions' },
  { value: 'mentions', label: 'Mentions', description: 'Your name in any room' },
  { value: 'conflicts', label: 'Conflicts', description: 'A coming conflict, or a file that two of you checked out' },
];

export function notificationCommands(): Handlers<'notifications'> {
  return { chooseSystemNotifications };
}

async function chooseSystemNotifications(): Promise<void> {
  const current = setting('notifications.system');
  const chosen = await pickMany(
    'System Notifications',
    TOPICS.map((topic) => ({ ...topic, picked: current.includes(topic.value) })),
    obstacle()
      ? 'For local desktop windows. This one cannot raise them.'
      : 'What should reach you while you are in another application?',
  );
  await saveSetting('notifications.system', chosen);
  if (chosen.length === 0 || obstacle()) return;
  await showSystemNotice({ title: 'Mercury', text: 'Notifications will look like this.' }).catch((error: unknown) => {
    throw new Error(explainFailure('System notifications do not work here', error), { cause: error });
  });
  toast('info', 'Mercury has sent a sample. If you did not see it, allow notifications in your system’s settings.');
}
