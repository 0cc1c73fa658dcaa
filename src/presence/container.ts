import { anyOf, Emitter, waitUntil, type Event } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { logFailure, type Log } from '../base/log';
import type { XmppClient } from '../xmpp/client';
import type { Address } from '../xmpp/core/address';
import type { ConnectionState, Credentials } from '../xmpp/core/connection';
import type { AccountHome } from './account-home';
import { DirectFiles } from './files';
import { Inbox } from './inbox';
import { Me } from './me';
import { Roster } from './roster';
import { Subscriptions, type RequestPolicy } from './subscriptions';
import { StatusChoice } from './windows/chosen-status';
import { OtherWindows } from './windows/other-windows';

export interface PresenceOptions {
  /** `receiving` takes messages; `observing` only sees presence; `hidden` shows and sees none. */
  readonly appearance: 'receiving' | 'observing' | 'hidden';
  readonly requestPolicy: () => RequestPolicy;
}

/** One account on the network: its connection, own status, roster and incoming messages. */
export class PresenceContainer extends Owner {
  private readonly becameReady = new Emitter();
  /** A new session has its roster and has announced itself. */
  readonly onDidBecomeReady = this.becameReady.event;
  readonly onDidChangeState: Event<ConnectionState>;

  readonly me: Me;
  readonly windows: OtherWindows;
  private readonly chosen: StatusChoice;
  readonly roster: Roster;
  readonly subscriptions: Subscriptions;
  readonly inbox: Inbox;
  readonly files: DirectFiles;
  private readiness: { readonly kind: 'no session' | 'setting up' | 'ready' } = { kind: 'no session' };

  constructor(
    private readonly xmpp: XmppClient,
    readonly home: AccountHome,
    private readonly options: PresenceOptions,
    private readonly log: Log,
  ) {
    super();
    this.onDidChangeState = xmpp.connection.onDidChangeState;
    this.windows = this.own(new OtherWindows(xmpp));
    this.chosen = this.own(new StatusChoice(xmpp, home, this.windows, log));
    this.me = this.own(new Me(xmpp, home, this.chosen));
    this.roster = this.own(new Roster(xmpp, home));
    this.subscriptions = this.own(new Subscriptions(xmpp, this.roster, options.requestPolicy));
    this.inbox = this.own(new Inbox(xmpp, this.roster, log));
    this.files = new DirectFiles(xmpp, this.roster);
    this.own(xmpp.connection.onDidStartSession(() => this.setUpSession()));
    this.own(xmpp.connection.onDidEndSession(() => (this.readiness = { kind: 'no session' })));
  }

  get address(): Address | undefined {
    return this.home.address;
  }

  get state(): ConnectionState {
    return this.xmpp.connection.state;
  }

  /** Stays true while a lost link may still be resumed. */
  get isReady(): boolean {
    return this.readiness.kind === 'ready';
  }

  get isOnline(): boolean {
    return this.isReady && this.state.kind === 'online';
  }

  /** Resolves with the outcome of the first attempt. After `waiting`, attempts go on. */
  async signIn(credentials: Credentials): Promise<ConnectionState> {
    this.useAccount(credentials.address);
    this.xmpp.connection.start(credentials);
    return this.settled();
  }

  /** Resolves when the attempt to connect that is under way has an outcome. */
  async settled(): Promise<ConnectionState> {
    await waitUntil(
      anyOf(this.onDidChangeState, this.onDidBecomeReady),
      () => this.isReady || !['connecting', 'online'].includes(this.state.kind),
    );
    return this.state;
  }

  signOut(): Promise<void> {
    return this.xmpp.connection.stop();
  }

  retryNow(): void {
    this.xmpp.connection.retryNow();
  }

  /** Opens what is stored for an account, without connecting. */
  useAccount(address: Address | undefined): void {
    if (address === this.address) return;
    if (this.state.kind !== 'offline') void this.signOut();
    this.home.use(address);
  }

  private async setUpSession(): Promise<void> {
    const session = { kind: 'setting up' } as const;
    this.readiness = session;
    const { appearance } = this.options;
    await this.roster.load().catch(logFailure(this.log, 'The roster was not loaded'));
    if (this.readiness !== session) return;
    if (appearance !== 'hidden') this.me.appear(appearance);
    this.xmpp.messages
      .catchUp(appearance === 'receiving')
      .catch(logFailure(this.log, 'Missed messages were not fetched'));
    if (appearance === 'receiving')
      this.chosen.catchUp().catch(logFailure(this.log, 'The status that was chosen elsewhere is not known'));
    this.xmpp.blockList.load().catch(logFailure(this.log, 'The block list was not loaded'));
    this.readiness = { kind: 'ready' };
    this.becameReady.fire();
  }
}
