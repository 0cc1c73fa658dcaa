// Puts the core into VS Code. Only what must be there when activation returns is here, and `views.ts` has the rest.
import { setTimeout as sleep } from 'node:timers/promises';
import * as vscode from 'vscode';
import { Owner } from '../base/lifecycle';
import { Messenger } from '../core/mercury';
import { patrolNow } from '../platform/patrol';
import type { SavedPage } from '../webview/protocol';
import { Account } from './account/account';
import { Onboarding } from './account/onboarding';
import { StatusBar } from './account/status-bar';
import { VIEW_TYPE } from './chat/panel/view-type';
import { registerDeferredCommands, type Manifest } from './common/deferred-commands';
import { Documents } from './common/documents';
import { LogChannel } from './common/log-channel';
import { guarded } from './common/notices';
import { followSettings, onDidChangeSetting, setting } from './common/settings';
import { unsavedFiles } from './group/unsaved-files';
import type { Views, ViewServices } from './views';

export class MercuryUi extends Owner {
  readonly mercury: Messenger;
  private readonly views: Promise<Views>;

  constructor(context: vscode.ExtensionContext) {
    super();
    const manifest = context.extension.packageJSON as Manifest;
    this.own(followSettings());
    const log = this.own(new LogChannel());
    const mercury: Messenger = new Messenger({
      log,
      version: manifest.version,
      storage: context.globalStorageUri.fsPath,
      appearance: 'receiving',
      staysOpen: true,
      requestPolicy: () => setting('contacts.requests'),
      awayAfterMs: () => setting('presence.awayAfterMinutes') * 60_000,
      sharesActivity: () => setting('chat.shareTypingAndReading'),
      encryption: { mode: () => setting('chat.encryption'), secrets: context.secrets },
      radar: {
        level: () => setting('radar.share'),
        buffers: unsavedFiles,
        mayCompare: async (request) => (await this.views).askToShareCode(request),
      },
    });
    this.mercury = mercury;
    const { presence, idle } = mercury;
    const documents = this.own(new Documents());
    const account = this.own(new Account(presence, context, log));
    this.views = this.loadViews({ mercury, account, documents, extensionUri: context.extensionUri });
    const parts = [
      new StatusBar(mercury),
      new Onboarding(mercury, account, context),
      registerDeferredCommands(manifest, async () => (await this.views).loadCommands()),
      vscode.window.registerWebviewPanelSerializer(VIEW_TYPE, {
        deserializeWebviewPanel: async (panel, saved: SavedPage | undefined) =>
          (await this.views).panels.restore(panel, saved),
      }),
      onDidChangeSetting('chat.encryption')(() => mercury.xmpp.omemo.review()),
      onDidChangeSetting('presence.awayAfterMinutes')(() => idle.review()),
      vscode.window.onDidChangeWindowState(({ active, focused }) => {
        idle.setActive(active);
        if (focused && active) patrolNow();
      }),
    ];
    for (const part of parts) this.own(part);
    account.start();
    void guarded(() => this.views);
  }

  /** In the next turn, which is before any message can have come: signing in takes several. */
  private async loadViews(services: ViewServices): Promise<Views> {
    await sleep();
    const { Views } = await import(/* webpackChunkName: "views" */ './views');
    if (this.isDisposed()) throw new vscode.CancellationError();
    const views = this.own(new Views(services));
    // This writes to disk, which activation does not wait for.
    this.mercury.idle.setActive(vscode.window.state.active);
    return views;
  }

  async stop(): Promise<void> {
    this.dispose();
    await this.mercury.stop();
  }
}
