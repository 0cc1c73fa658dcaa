import * as vscode from 'vscode';
import { Debouncer } from '../../../base/async';
import { anyOf } from '../../../base/emitter';
import { Owner } from '../../../base/lifecycle';
import { describeError } from '../../../base/log';
import type { Chat } from '../../../chat/chat';
import { Viewport, VIEWPORT } from '../../../chat/viewport';
import type { Messenger } from '../../../core/mercury';
import { readFileLink } from '../../../crypto/file';
import type { ChatAction, Draft, HostMessage, PageMessage } from '../../../webview/protocol';
import { runCommand } from '../../common/commands';
import type { Documents } from '../../common/documents';
import { asSentence, confirm, guarded } from '../../common/notices';
import { inertLine } from '../../common/plain-text';
import { CodeLinks, referencesIn } from '../code-links';
import { excerptOf } from '../excerpt';
import { saveEncryptedFile } from './encrypted-files';
import { EncryptionNotice } from './encryption-notice';
import { pageHtml } from './page-html';
import { PageNews } from './page-news';
import { describeChat, viewMessages } from './page-state';
import { bytesSource, Uploads } from './uploads';

/** With more than this, a chat opens at the first of them. */
const UNREAD_IN_VIEW = 5;
const QUOTE_LENGTH = 120;

export interface PanelServices {
  readonly mercury: Messenger;
  readonly documents: Documents;
  readonly extensionUri: vscode.Uri;
  /** By chat, so that a draft outlives its tab. */
  readonly drafts: Map<string, string>;
}

/** One chat in one editor tab. A hidden page is destroyed, so it is sent everything anew when it is ready. */
export class ChatPanel extends Owner {
  readonly uploads: Uploads;
  private readonly links: CodeLinks;
  private viewport: Viewport;
  private binding = new Owner();
  private notice: EncryptionNotice | undefined;
  private readonly drawing = this.own(new Debouncer(() => guarded(() => this.draw()), 10, 100));
  readonly news = this.own(new PageNews(this.drawing.schedule));
  private readonly resolved = new Map<string, boolean>();
  private isReady = false;
  private firstUnreadKey: string | undefined;
  /** Empty for the end of the chat. */
  private revealKey: string | undefined;
  private pendingText: string | undefined;

  constructor(
    public chat: Chat,
    readonly panel: vscode.WebviewPanel,
    private readonly services: PanelServices,
  ) {
    super();
    this.uploads = new Uploads(services.mercury);
    this.links = new CodeLinks(services.mercury.projects, services.documents);
    const {
      mercury: { presence, avatars, projects, rooms },
      extensionUri,
    } = services;
    const { webview } = panel;
    this.viewport = this.bind(chat);
    this.own({ dispose: () => this.binding.dispose() });
    this.own(
      anyOf(
        presence.onDidChangeState,
        presence.onDidBecomeReady,
        avatars.onDidChange,
        rooms.onDidChange,
        this.uploads.onDidChange,
        vscode.window.onDidChangeWindowState,
      )(this.drawing.schedule),
    );
    this.own(
      projects.onDidChange(() => {
        this.resolved.clear();
        this.drawing.schedule();
      }),
    );
    this.own(
      presence.roster.onDidChange((buddy) => {
        if (!buddy || buddy.address === this.chat.place.address) this.drawing.schedule();
      }),
    );
    this.own(panel.onDidChangeViewState(() => this.noteViewState()));
    this.own(
      webview.onDidReceiveMessage((message: PageMessage) =>
        this.receive(message).catch((error: unknown) => this.refuse(error, message)),
      ),
    );
    panel.iconPath = vscode.Uri.joinPath(extensionUri, 'media', 'icon.png');
    webview.options = {
      enableScripts: true,
      enableForms: false,
      localResourceRoots: [
        vscode.Uri.joinPath(extensionUri, 'dist'),
        vscode.Uri.joinPath(extensionUri, 'media'),
        vscode.Uri.file(avatars.folder),
      ],
    };
    webview.html = pageHtml(webview, extensionUri);
    this.drawing.schedule();
  }

  /** The same tab goes on with another chat. */
  continueAs(chat: Chat): void {
    this.viewport = this.bind(chat);
    this.firstUnreadKey = undefined;
    this.revealKey = '';
    this.drawing.schedule();
  }

  compose(text?: string): void {
    if (this.isReady) this.post({ type: 'compose', text });
    else this.pendingText = text;
  }

  async reveal(key: string): Promise<void> {
    await this.viewport.reveal(key);
    this.revealKey = key;
    this.drawing.schedule();
  }

  private bind(chat: Chat): Viewport {
    this.chat = chat;
    this.binding.dispose();
    this.binding = new Owner();
    this.binding.own(chat.onDidChange(this.drawing.schedule));
    this.notice = this.binding.own(new EncryptionNotice(this.services.mercury, chat, this.drawing.schedule));
    return this.binding.own(new Viewport(chat.history));
  }

  private noteViewState(): void {
    if (this.panel.visible) return this.drawing.schedule();
    this.isReady = false;
    this.firstUnreadKey = undefined;
  }

  private async draw(): Promise<void> {
    const { chat, panel, viewport, links } = this;
    const { mercury } = this.services;
    const isWatched = this.isReady && viewport.isAtEnd && vscode.window.state.focused;
    if (isWatched && chat.summary.unread > 0) chat.markRead();
    else if (chat.summary.unread > 0) this.firstUnreadKey = chat.unread[0]?.key;
    const about = describeChat(mercury, chat);
    panel.title = inertLine(about.title, 40) + (chat.summary.unread > 0 ? ` (${chat.summary.unread})` : '');
    if (!this.isReady) return;
    const { entries, hasOlder, hasNewer } = viewport.read();
    const messages = viewMessages(mercury, chat, entries, {
      avatarOf(address) {
        const file = mercury.avatars.fileOf(address);
        return file && panel.webview.asWebviewUri(vscode.Uri.file(file)).toString();
      },
      referencesOf: (body) => referencesIn(body).filter((reference) => this.resolved.get(reference)),
      expectsEncryption: (this.notice?.plan?.kind ?? 'plain') !== 'plain',
    });
    this.post({
      type: 'state',
      revealKey: this.revealKey,
      state: {
        ...about,
        encryption: this.notice?.view,
        hasNewer,
        hasOlder: hasOlder || (chat.earlier?.mayExist ?? false),
        isRemote: vscode.env.remoteName !== undefined,
        messages,
        firstUnreadKey: this.firstUnreadKey,
        uploads: this.uploads.views,
        news: this.news.views,
      },
    });
    this.revealKey = undefined;
    const unknown = new Set(
      messages.flatMap(({ body }) => referencesIn(body)).filter((reference) => !this.resolved.has(reference)),
    );
    for (const reference of unknown) this.resolved.set(reference, false);
    const found = await links.resolvable([...unknown]);
    for (const reference of found) this.resolved.set(reference, true);
    if (found.size > 0) this.drawing.schedule();
  }

  private async receive(message: PageMessage): Promise<void> {
    const { chat, viewport, links } = this;
    const { drafts } = this.services;
    switch (message.type) {
      case 'ready':
        return this.begin(message.anchorKey);
      case 'send':
        if (!message.draft.editKey) drafts.delete(chat.key);
        return this.send(message.draft);
      case 'typed':
        drafts.set(chat.key, message.text);
        return chat.typing.noteDraft(message.text === '');
      case 'scrolled':
        if (message.isAtEnd) viewport.followEnd();
        else viewport.move(0);
        return this.drawing.schedule();
      case 'page':
        if (message.to === 'latest') viewport.followEnd();
        else if (message.to === 'older' && !viewport.read().hasOlder) await chat.earlier?.load();
        else viewport.move(message.to === 'older' ? -VIEWPORT.step : VIEWPORT.step);
        if (message.to === 'latest') this.revealKey = '';
        return this.drawing.schedule();
      case 'reveal':
        return this.reveal(message.key);
      case 'retract':
        return chat.retract(message.key);
      case 'retry':
        return chat.retry(message.key);
      case 'react':
        return chat.toggleReaction(message.key, message.emoji);
      case 'openSnippet': {
        const snippet = chat.message(message.key)?.snippet;
        return snippet && links.openSnippet(snippet);
      }
      case 'saveFile':
        return this.saveFile(message.key);
      case 'openReference':
        return links.openReference(message.reference);
      case 'acceptInvitation':
        return runCommand('joinRoom', chat.message(message.key)?.invitation);
      case 'paste':
        return this.uploads.send(chat, bytesSource(message.name, Buffer.from(message.bytes)));
      case 'cancelUpload':
        return this.uploads.cancel(message.id);
      case 'answerNews':
        return this.news.answer(message.id, message.action);
      case 'act':
        return this.act(message.action);
    }
  }

  private async begin(anchorKey: string | undefined): Promise<void> {
    const { chat, viewport } = this;
    const { unread } = chat;
    this.firstUnreadKey = unread[0]?.key;
    this.resolved.clear();
    if (this.revealKey === undefined) {
      if (anchorKey !== undefined) await viewport.reveal(anchorKey);
      else if (unread.length > UNREAD_IN_VIEW && this.firstUnreadKey) await this.reveal(this.firstUnreadKey);
      else viewport.followEnd();
    }
    this.isReady = this.panel.visible;
    const drawn = this.draw();
    if (this.panel.active) this.compose(this.pendingText ?? this.services.drafts.get(chat.key));
    this.pendingText = undefined;
    await drawn;
  }

  private async send({ text, editKey, replyToKey }: Draft): Promise<void> {
    if (this.notice?.plan?.kind === 'held') throw new Error('This cannot be encrypted yet. Choose below what to do.');
    this.firstUnreadKey = undefined;
    const answered = replyToKey === undefined ? undefined : this.chat.message(replyToKey);
    const quote = answered && excerptOf(answered, QUOTE_LENGTH);
    if (editKey === undefined) return void this.chat.send(text, { replyToKey, quote });

    if (text !== this.chat.message(editKey)?.body) await this.chat.correct(editKey, text);
  }

  private async saveFile(key: string): Promise<void> {
    const { body: link = '', subject } = this.chat.message(key) ?? {};
    const url = readFileLink(link)?.url;
    if (url) await saveEncryptedFile(this.services.mercury, link, subject ?? url.slice(url.lastIndexOf('/') + 1));
  }

  private async act(action: ChatAction): Promise<void> {
    const { chat } = this;
    const target = { chat, address: chat.place.address };
    if (action === 'encrypt') return chat.encryption.choose('forced');
    if (action === 'unencrypt') {
      await confirm(
        'Go on without encryption?',
        'The server can read what you send, until this chat can be encrypted again.',
        'Send Unencrypted',
      );
      return chat.encryption.choose('plain');
    }
    if (action === 'verify') {
      const { plan } = this.notice ?? {};
      const address = plan?.kind === 'encrypted' ? undefined : plan?.obstacle?.address;
      return runCommand('verifyContact', address ? { address } : target);
    }
    if (action === 'accept') {
      chat.accept();
      this.notice?.review();
      return this.drawing.schedule();
    }
    const commands = {
      signIn: 'signIn',
      block: 'blockContact',
      dismiss: 'clearHistory',
      invite: 'invite',
      attach: 'sendFile',
      info: chat.room ? 'showOccupants' : 'contactInfo',
    };
    await (action === 'join'
      ? runCommand('joinRoom', { room: target.address })
      : runCommand(commands[action], action === 'signIn' ? undefined : target));
  }

  private refuse(error: unknown, cause: PageMessage): void {
    if (!(error instanceof vscode.CancellationError))
      this.post({
        type: 'refused',
        reason: asSentence(describeError(error)),
        draft: cause.type === 'send' ? cause.draft : undefined,
      });
  }

  private post(message: HostMessage): void {
    if (!this.isDisposed()) void this.panel.webview.postMessage(message);
  }
}
