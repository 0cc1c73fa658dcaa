import * as vscode from 'vscode';
import { Owner } from '../../base/lifecycle';
import { reportFailure } from '../../base/log';
import type { Messenger } from '../../core/mercury';
import { toast } from '../common/notices';
import { onDidChangeSetting, setting } from '../common/settings';
import { Alerts } from './alerts';
import { isChosen, noticeOf, whyUnavailable, type SystemNews } from './system-news';

/** Reaches a user who is in another application. Its claims are apart from the toasts', which a remote window may win. */
export class SystemAlerts extends Owner {
  private readonly alerts: Alerts<SystemNews>;

  constructor(mercury: Messenger) {
    super();
    this.alerts = this.own(
      new Alerts<SystemNews>(mercury, {
        quietMs: 500,
        keyOf: ({ key }) => `system ${key}`,
        isDue: (news) => !vscode.window.state.focused && news.isDue(),
        show: (burst) => show(burst).catch(reportFailure(mercury.log, 'System notifications do not work here')),
      }),
    );
    this.own(onDidChangeSetting('notifications.system')(warnIfUnavailable));
  }

  add(news: SystemNews): void {
    if (!isChosen(news.topic, setting('notifications.system'))) return;
    const { focused, active } = vscode.window.state;
    // A window that was left with the focus, on a machine at which nobody sits, must not silence the others.
    if (focused && active) this.alerts.silence(news);
    else if (!focused && !obstacle()) this.alerts.add(news);
  }
}

/** Why this window can raise none. */
export function obstacle(): string | undefined {
  const { remoteName, uiKind } = vscode.env;
  return whyUnavailable({ isRemote: remoteName !== undefined, isBrowser: uiKind === vscode.UIKind.Web });
}

function warnIfUnavailable(): void {
  const reason = obstacle();
  if (reason && vscode.window.state.focused && setting('notifications.system').length > 0)
    toast(
      'warning',
      `This window cannot raise system notifications: ${reason}. Keep a local desktop window signed in, and it raises them.`,
    );
}

async function show(burst: [SystemNews, ...SystemNews[]]): Promise<void> {
  for (const { onShown } of burst) onShown?.();
  const { showSystemNotice } = await import(/* webpackChunkName: "commands" */ './system-notifier');
  await showSystemNotice(noticeOf(burst));
}
