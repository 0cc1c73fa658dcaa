import * as vscode from 'vscode';
import type { Messenger } from '../../core/mercury';
import { catchUpOn } from '../../team/activity/catch-up/catch-up';
import { describeMoment, lastWorkingDay, startOfDay, whenUserLeft } from '../../team/activity/catch-up/period';
import type { Project } from '../../team/project';
import type { CodeLinks } from '../chat/code-links';
import { codeColumn } from '../chat/panel/editor-groups';
import { runRemoteCommand } from '../common/built-in-git';
import { runCommand } from '../common/commands';
import type { Handlers } from '../common/deferred-commands';
import { withProgress } from '../common/notices';
import { pickProject } from '../common/places';
import { inertLine } from '../common/plain-text';
import { answered } from '../common/prompts';
import { catchUpPage, type Link, type PageContext } from './catch-up-page';

const FOLLOW = 'mercury.followCatchUpLink';

export function catchUpCommands(mercury: Messenger, links: CodeLinks, extensionUri: vscode.Uri): Handlers<'catchUp'> {
  const tab = new CatchUpTab(mercury, links, extensionUri);
  return {
    catchUp: async () => tab.show(await pickProject('Catch Me Up', mercury.projects.joined)),
    followCatchUpLink: (index: number) => tab.follow(index),
  };
}

/** The one tab of Catch Me Up. A link in its page is only a number, so no text of other people's reaches a command. */
class CatchUpTab {
  private panel: vscode.WebviewPanel | undefined;
  private shown: { readonly project: Project; readonly since: number; readonly links: readonly Link[] } | undefined;

  constructor(
    private readonly mercury: Messenger,
    private readonly codeLinks: CodeLinks,
    private readonly extensionUri: vscode.Uri,
  ) {}

  async show(project: Project, chosen?: number): Promise<void> {
    const { presence, projects, activity } = this.mercury;
    const own = answered(presence.address);
    const periods = this.periods();
    const since = chosen ?? periods[0].since;
    const nameOf: PageContext['nameOf'] = (address) => projects.nameOf(address);
    const request = { own, since, nameOf, events: activity.all, unseen: this.gapsSince(since) };
    const catchUp = await withProgress('Catching up', () => catchUpOn(project, request));
    const panel = this.openPanel();
    const { webview } = panel;
    const links: Link[] = [];
    panel.title = inertLine(`Catch Me Up: ${catchUp.project}`, 60);
    webview.html = catchUpPage(catchUp, {
      ...{ own, since, periods, nameOf },
      addressOf: (link) => `command:${FOLLOW}?${encodeURIComponent(JSON.stringify([links.push(link) - 1]))}`,
      styleSheet: webview.asWebviewUri(vscode.Uri.joinPath(this.extensionUri, 'media', 'catch-up.css')).toString(),
      styleSource: webview.cspSource,
    });
    this.shown = { project, since, links };
  }

  async follow(index: number): Promise<void> {
    const { project, since, links } = answered(this.shown);
    const link = answered(links[index]);
    switch (link.kind) {
      case 'period':
        return this.show(project, link.since);
      case 'file':
        return runCommand('openFile', { project, path: link.path });
      case 'commit':
        return this.codeLinks.openReference(link.id);
      case 'chat':
        return runCommand('openChat', link.member);
      case 'fetch':
        await runRemoteCommand('fetch', project.repository);
        return this.show(project, since);
    }
  }

  /** The first is shown at first. */
  private periods(): [PageContext['periods'][number], ...PageContext['periods']] {
    const { activity, presence } = this.mercury;
    const now = Date.now();
    const ownTimes = activity.all.flatMap(({ from, event }) => (from === presence.address ? [event.time] : []));
    const left = whenUserLeft(ownTimes, now);
    return [
      left === undefined
        ? { label: 'Since the last working day', since: lastWorkingDay(now) }
        : { label: 'Since you last worked', since: left },
      { label: 'Today', since: startOfDay(now) },
      { label: '7 days', since: startOfDay(now, 7) },
      { label: '30 days', since: startOfDay(now, 30) },
    ];
  }

  private gapsSince(since: number): string[] {
    const { activity, presence } = this.mercury;
    const oldest = Math.min(...activity.all.map(({ event }) => event.time));
    const gaps = [];
    if (!presence.isOnline) gaps.push('Events that came while you were offline are missing until you are back.');
    if (oldest === Infinity) gaps.push('This machine holds no events.');
    else if (oldest > since) gaps.push(`This machine holds no events from before ${describeMoment(oldest)}.`);
    return gaps;
  }

  private openPanel(): vscode.WebviewPanel {
    this.panel?.reveal();
    if (this.panel) return this.panel;
    const panel = vscode.window.createWebviewPanel('mercury.catchUp', 'Catch Me Up', codeColumn(), {
      enableCommandUris: [FOLLOW],
      enableFindWidget: true,
      localResourceRoots: [vscode.Uri.joinPath(this.extensionUri, 'media')],
    });
    panel.iconPath = vscode.Uri.joinPath(this.extensionUri, 'media', 'icon.png');
    panel.onDidDispose(() => {
      this.panel = undefined;
      this.shown = undefined;
    });
    this.panel = panel;
    return panel;
  }
}
