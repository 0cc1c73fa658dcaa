// How each operating system is asked for a notification. Pure. The words are only ever arguments or variables.
import path from 'node:path';
import { singleLine } from '../../base/text';

export interface SystemNotice {
  readonly title: string;
  readonly text: string;
}

export interface SystemCommand {
  readonly file: string;
  readonly args: readonly string[];
  readonly env?: Readonly<Record<string, string>>;
}

const APPLE_SCRIPT = [
  'on run argv',
  'display notification (item 3 of argv) with title (item 1 of argv) subtitle (item 2 of argv)',
  'end run',
];
/** Windows shows a toast only for an installed application, and PowerShell is one. */
const POWERSHELL_ID = String.raw`{1AC14E77-02E7-4E5D-B744-2EB1AE5198B7}\WindowsPowerShell\v1.0\powershell.exe`;
const POWERSHELL_SCRIPT = [
  "$ErrorActionPreference = 'Stop'",
  '$manager = [Windows.UI.Notifications.ToastNotificationManager, Windows.UI.Notifications, ContentType = WindowsRuntime]',
  "$xml = $manager::GetTemplateContent('ToastText02')",
  "$lines = $xml.GetElementsByTagName('text')",
  '$null = $lines.Item(0).AppendChild($xml.CreateTextNode($env:MERCURY_NOTICE_TITLE))',
  '$null = $lines.Item(1).AppendChild($xml.CreateTextNode($env:MERCURY_NOTICE_TEXT))',
  `$manager::CreateToastNotifier('${POWERSHELL_ID}').Show([Windows.UI.Notifications.ToastNotification]::new($xml))`,
].join('; ');

export function systemCommand(
  platform: NodeJS.Platform,
  notice: SystemNotice,
  systemRoot = 'C:\\Windows',
): SystemCommand {
  const title = singleLine(notice.title, 80) || 'Mercury';
  const text = singleLine(notice.text, 200) || '…';
  if (platform === 'win32')
    return {
      // By its whole path, since Windows would look in the current folder first.
      file: path.win32.join(systemRoot, 'System32', 'WindowsPowerShell', 'v1.0', 'powershell.exe'),
      args: ['-NoProfile', '-NonInteractive', '-Command', POWERSHELL_SCRIPT],
      env: { MERCURY_NOTICE_TITLE: title, MERCURY_NOTICE_TEXT: text },
    };
  // The first operand ends the options, so it is not other people's.
  if (platform === 'darwin')
    return {
      file: '/usr/bin/osascript',
      args: [...APPLE_SCRIPT.flatMap((line) => ['-e', line]), 'Mercury', title, text],
    };
  return { file: 'notify-send', args: ['--app-name=Mercury', '--', title, escapeForNotifySend(text)] };
}

/** It reads backslash escapes in a body, and the desktop then reads markup. */
function escapeForNotifySend(text: string): string {
  return text.replaceAll('\\', '\\\\').replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('>', '&gt;');
}
