import * as vscode from 'vscode';
import { anyOf } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import type { Messenger } from '../../core/mercury';
import { NEXT_STEPS } from '../../core/next-steps';
import { isSignedOut } from '../../xmpp/core/connection';
import { PRESENCE } from '../common/availability';
import { setContext } from '../common/commands';
import { inert } from '../common/plain-text';

/** One item for the connection and the status, and one that pauses sharing with a click. */
export class StatusBar extends Owner {
  private readonly connection = this.createItem('connection', 'Mercury', 2);
  private readonly sharing = this.createItem('sharing', 'Mercury Sharing', 1);

  constructor(private readonly mercury: Messenger) {
    super();
    const { presence, projects } = mercury;
    this.own(anyOf(presence.onDidChangeState, presence.me.onDidChange)(() => this.showConnection()));
    this.own(projects.onDidChange(() => this.showSharing()));
    this.showConnection();
  }

  private createItem(id: string, name: string, priority: number): vscode.StatusBarItem {
    return this.own(
      Object.assign(vscode.window.createStatusBarItem(id, vscode.StatusBarAlignment.Right, priority), { name }),
    );
  }

  private showConnection(): void {
    const {
      state,
      me: { status },
      address = '',
    } = this.mercury.presence;
    const fault = 'error' in state ? `${state.error.message} ${NEXT_STEPS[state.error.fault]}` : '';
    const [symbol, label, tooltip] = {
      offline: ['debug-disconnect', 'Signed out', 'Sign in'],
      connecting: ['sync~spin', 'Connecting', `Connecting as ${address}`],
      waiting: ['debug-disconnect', 'Offline', `${fault} Mercury keeps trying.`],
      failed: ['warning', 'Sign-in failed', fault],
      online: [
        PRESENCE[status.availability].icon,
        PRESENCE[status.availability].label,
        [`Signed in as ${address}`, status.message].filter(Boolean).join('\n'),
      ],
    }[state.kind] as [string, string, string];
    setContext('isSignedIn', !isSignedOut(state));
    show(
      this.connection,
      `$(${symbol}) Mercury: ${label}`,
      tooltip,
      state.kind === 'online' || state.kind === 'connecting' ? 'setStatus' : 'signIn',
      state.kind === 'failed',
    );
  }

  private showSharing(): void {
    const { all, joined } = this.mercury.projects;
    const paused = joined.filter(({ membership }) => membership.isPaused);
    const names = (paused.length > 0 ? paused : joined).map(({ name }) => name).join(', ');
    setContext('hasGroup', joined.length > 0);
    setContext(
      'hasProposal',
      all.some(({ proposal }) => proposal),
    );
    setContext('isPaused', paused.length > 0);
    if (joined.length === 0) this.sharing.hide();
    else if (paused.length > 0)
      show(
        this.sharing,
        '$(debug-pause) Sharing paused',
        `Your work in ${names} is not shared. Click to resume.`,
        'resumeSharing',
        true,
      );
    else
      show(
        this.sharing,
        '$(broadcast) Sharing',
        `Your work in ${names} is shared with its group. Click to pause.`,
        'pauseSharing',
        false,
      );
  }
}

function show(item: vscode.StatusBarItem, text: string, tooltip: string, command: string, isWarning: boolean): void {
  item.text = text;
  item.tooltip = inert(tooltip);
  item.command = `mercury.${command}`;
  item.backgroundColor = isWarning ? new vscode.ThemeColor('statusBarItem.warningBackground') : undefined;
  item.show();
}
