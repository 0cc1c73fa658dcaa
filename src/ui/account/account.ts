import * as vscode from 'vscode';
import { SerialTask } from '../../base/async';
import { sameJson } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { reportFailure, type Log } from '../../base/log';
import { NEXT_STEPS } from '../../core/next-steps';
import type { PresenceContainer } from '../../presence/container';
import { SignOuts } from '../../presence/windows/sign-outs';
import { addressFault, domainOf, parseAddress, type Address } from '../../xmpp/core/address';
import type { Credentials } from '../../xmpp/core/connection';
import type { ConnectionError } from '../../xmpp/core/errors';
import { runCommand } from '../common/commands';
import { guarded, toast, withProgress } from '../common/notices';
import { ask, askAddress, required } from '../common/prompts';
import { onDidChangeSetting, saveSetting, setting, onDidChangeProxy } from '../common/settings';
import { ServerTrust } from './server-trust';

const secretOf = (address: Address): string => `password:${address}`;

/** Keeps the connection in step with the settings and the stored password, which every window shares. */
export class Account extends Owner {
  readonly trust: ServerTrust;
  private readonly syncing: SerialTask;
  private readonly signOuts: SignOuts;
  /** Typed here, and not stored until the server has accepted it. */
  private unproven: { readonly address: Address; readonly password: string } | undefined;
  private inUse: Credentials | undefined;
  /** The user is waiting for an outcome, so even a fault that may pass is shown. */
  private isAwaited = false;
  private isEnding = false;

  constructor(
    private readonly presence: PresenceContainer,
    private readonly store: Pick<vscode.ExtensionContext, 'secrets' | 'globalState'>,
    private readonly log: Log,
  ) {
    super();
    this.trust = new ServerTrust(store.globalState);
    this.signOuts = this.own(new SignOuts(presence.home));
    this.syncing = new SerialTask(() => this.sync(), reportFailure(log, 'Mercury could not sign in'));
  }

  /** Returns without waiting for the network. */
  start(): void {
    this.presence.useAccount(this.address);
    this.own(onDidChangeSetting('account')(this.syncing.trigger));
    this.own(onDidChangeProxy(this.syncing.trigger));
    this.own(this.store.secrets.onDidChange(this.syncing.trigger));
    this.own(this.signOuts.onDidSignOutElsewhere(() => this.forgetPassword()));
    this.own(
      this.presence.onDidChangeState(() => this.react().catch(reportFailure(this.log, 'The password was not stored'))),
    );
    this.own(vscode.window.onDidChangeWindowState(({ focused }) => focused && this.presence.retryNow()));
    this.syncing.trigger();
  }

  get address(): Address | undefined {
    const typed = setting('account.address');
    return addressFault(typed) ? undefined : parseAddress(typed);
  }

  /** Asks for what is missing. */
  async credentials(reason = ''): Promise<Credentials> {
    const address =
      this.address ??
      (await askAddress('Sign In', 'Your address on the team’s XMPP server', setting('account.address')));
    if (address !== this.address) await saveSetting('account.address', address);
    const password =
      (await this.knownPassword(address)) ??
      (await ask({ title: `Sign In as ${address}`, prompt: `${reason}Password`, password: true, check: required }));
    return { address, password, ...this.trust.optionsFor(domainOf(address)) };
  }

  async signIn(reason?: string): Promise<void> {
    if (this.presence.isOnline) return toast('info', `You are signed in as ${this.presence.address ?? ''}.`);
    const { address, password } = await this.credentials(reason);
    await this.signInWith(address, password);
  }

  async signInWith(address: Address, password: string): Promise<void> {
    this.unproven = password === (await this.store.secrets.get(secretOf(address))) ? undefined : { address, password };
    this.inUse = undefined;
    this.isAwaited = true;
    if (address !== this.address) await saveSetting('account.address', address);
    await this.syncing.run();
  }

  /** Takes up an account on another route. No stored password may meet that route, so they are forgotten first. */
  async switchTo({ address, password, server = '', fingerprint }: Credentials): Promise<void> {
    if (this.address) await this.signOut();
    await this.store.secrets.delete(secretOf(address));
    await saveSetting('account.address', address);
    await saveSetting('account.server', server);
    await this.trust.acceptInvited(domainOf(address), fingerprint);
    await this.signInWith(address, password);
  }

  /** For a command that needs the server. It ends quietly when the user does not get there, as they were told why. */
  async requireOnline(): Promise<void> {
    if (this.presence.isOnline) return;
    await this.signIn();
    const state = await withProgress('Signing in', () => this.presence.settled());
    if (state.kind !== 'online') throw new vscode.CancellationError();
  }

  async signOut(): Promise<void> {
    await this.forgetPassword();
    await this.signOuts.announce();
  }

  /** The server ends the stream as it deletes the account, which is no fault to report. */
  async signOutAfter(ending: () => Promise<void>): Promise<void> {
    this.isEnding = true;
    await ending()
      .then(() => this.signOut())
      .finally(() => (this.isEnding = false));
  }

  /** After the server has taken a new password. */
  async keepPassword(address: Address, password: string): Promise<void> {
    this.inUse &&= { ...this.inUse, password };
    await this.store.secrets.store(secretOf(address), password);
  }

  async askForServer(): Promise<void> {
    const prompt = 'Where the server listens: xmpp://host:5222, xmpps://host:5223 or wss://host/path. Empty asks DNS.';
    const server = await ask({
      title: 'Server',
      prompt,
      value: setting('account.server'),
      check: (typed) => (typed.includes('@') ? 'Give the server alone, with no name or password.' : undefined),
    });
    this.isAwaited = true;
    await saveSetting('account.server', server.trim());
  }

  private async forgetPassword(): Promise<void> {
    this.unproven = undefined;
    if (this.address) await this.store.secrets.delete(secretOf(this.address));
    await this.syncing.run();
  }

  private async knownPassword(address: Address): Promise<string | undefined> {
    return this.unproven?.address === address ? this.unproven.password : this.store.secrets.get(secretOf(address));
  }

  private async sync(): Promise<void> {
    const { address, presence } = this;
    const password = address && (await this.knownPassword(address));
    if (this.isDisposed()) return;
    const wanted = address && password ? { address, password, ...this.trust.optionsFor(domainOf(address)) } : undefined;
    presence.useAccount(address);
    if (sameJson(wanted, this.inUse)) return;
    this.inUse = wanted;
    if (wanted) void presence.signIn(wanted);
    else await presence.signOut();
  }

  private async react(): Promise<void> {
    const {
      presence: { state, address },
      unproven,
      isAwaited,
    } = this;
    if (state.kind === 'connecting' || state.kind === 'offline' || !address || this.isEnding) return;
    this.isAwaited = false;
    if (!('error' in state)) {
      if (unproven) await this.store.secrets.store(secretOf(unproven.address), unproven.password);
      if (this.unproven === unproven) this.unproven = undefined;
    } else if (state.error.fault === 'password') {
      await this.askAgain(address, state.error, isAwaited);
    } else if (isAwaited || state.kind === 'failed') {
      await this.explain(address, state.error, isAwaited);
    }
  }

  private async askAgain(address: Address, { message }: ConnectionError, isAwaited: boolean): Promise<void> {
    const refused = this.inUse?.password;
    this.unproven = undefined;
    this.inUse = undefined;
    if ((await this.store.secrets.get(secretOf(address))) === refused)
      await this.store.secrets.delete(secretOf(address));
    // A toast cannot be taken back, so it waits until the user has declined to try again.
    if (isAwaited && (await this.offerRetry())) return;
    const changeAddress = async (): Promise<void> => {
      await saveSetting(
        'account.address',
        await askAddress('Sign In', 'Your address on the team’s XMPP server', address),
      );
      await this.signIn();
    };
    toast('error', `${message} ${NEXT_STEPS.password}`, {
      'Enter Password': () => this.signIn(),
      'Change Address': changeAddress,
    });
  }

  /** Whether the user gave another password. */
  private async offerRetry(): Promise<boolean> {
    await runCommand('signIn', { reason: 'The server refused that password. ' });
    return this.inUse !== undefined;
  }

  private async explain(address: Address, error: ConnectionError, isAwaited: boolean): Promise<void> {
    const text = `${error.message} ${NEXT_STEPS[error.fault]}`;
    const review = async (): Promise<void> => {
      if (await this.trust.offer(domainOf(address), error)) await this.signIn();
    };
    if (!error.details.certificate) {
      const section = error.fault === 'proxy' ? 'http.proxy' : 'mercury.account';
      const settings = () => vscode.commands.executeCommand('workbench.action.openSettings', section);
      return toast(
        'error',
        text,
        error.fault === 'replaced'
          ? { 'Sign In': () => this.signIn() }
          : { 'Set Server': () => this.askForServer(), 'Open Settings': settings },
      );
    }
    if (isAwaited) await guarded(review);
    else toast('error', text, { 'Review Certificate': review });
  }
}
