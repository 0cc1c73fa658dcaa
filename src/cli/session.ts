import { deferred, withDeadline, ignoreFailure } from '../base/async';
import { describeError } from '../base/log';
import { Core } from '../core/mercury';
import { Repository } from '../git/repository';
import { chooseProxy } from '../net/proxy-settings';
import type { PresenceOptions } from '../presence/container';
import { StoreFolder } from '../store/folder';
import type { Project } from '../team/project';
import type { CompareRequest } from '../team/radar/comparisons';
import type { RadarLevel } from '../team/radar/shared-work';
import { storeFolderOf } from '../team/store-folder';
import { parseAddress, type Address } from '../xmpp/core/address';
import type { Credentials } from '../xmpp/core/connection';
import { openAcceptedAccount, type AcceptedAccount } from './accepted-account';
import { failureOf } from './faults';
import { homeFolder } from './home';
import { openRadarChoice, type RadarChoice } from './radar-choice';
import { CliError, EXIT, type Terminal } from './terminal';

export interface Invocation {
  readonly operands: readonly string[];
  readonly options: {
    readonly yes?: boolean;
    readonly group?: boolean;
    readonly file?: string;
    readonly 'save-files'?: string;
    readonly 'share-code'?: boolean;
    readonly user?: string;
    readonly domain?: string;
    readonly listen?: string;
    readonly port?: string;
    readonly certificate?: string;
    readonly key?: string;
    readonly note?: string;
    readonly since?: string;
    readonly encrypt?: boolean;
    readonly verify?: string;
    readonly remove?: string;
  };
  readonly radar: RadarLevel | undefined;
  readonly version: string;
  readonly terminal: Terminal;
}

/** How long a command that ends by itself waits for the server. */
export const PATIENCE_MS = 30_000;

export function readAddressOperand(typed: string): Address {
  try {
    return parseAddress(typed);
  } catch (error) {
    throw new CliError(describeError(error), EXIT.usage);
  }
}

/** One run of the command line, on the account of the environment, or else of `mercury accept`. It keeps no history. */
export class Session {
  readonly core: Core;
  readonly terminal: Terminal;
  private readonly accepted: AcceptedAccount;
  private radarChoice: RadarChoice | undefined;

  constructor(
    readonly invocation: Invocation,
    appearance: PresenceOptions['appearance'],
  ) {
    const { terminal, version } = invocation;
    this.terminal = terminal;
    this.core = new Core({
      version,
      appearance,
      log: terminal,
      routesFolder: homeFolder(),
      encryption: { mode: () => (invocation.options.encrypt ? 'always' : 'off'), folder: homeFolder() },
      staysOpen: appearance === 'receiving',
      requestPolicy: () => 'ask',
      radar: {
        level: () => this.radarLevel,
        mayCompare: invocation.options['share-code'] ? (request) => this.noteShared(request) : undefined,
      },
    });
    this.accepted = openAcceptedAccount(terminal).read();
    const typed = process.env.MERCURY_ADDRESS || this.accepted.address;
    if (typed) this.core.presence.useAccount(readAddressOperand(typed));
  }

  get address(): Address {
    const { address } = this.core.presence;
    if (!address) throw new CliError('Set MERCURY_ADDRESS to your address, such as name@example.org.', EXIT.usage);
    return address;
  }

  get radarLevel(): RadarLevel {
    return this.invocation.radar ?? this.radarChoice?.read().level ?? 'off';
  }

  async keepRadarLevel(): Promise<void> {
    const level = this.radarLevel;
    await this.radarChoice?.update((current) => (current.level === level ? current : { level }));
  }

  async credentials(): Promise<Credentials> {
    const { address } = this;
    const { MERCURY_PASSWORD, MERCURY_SERVER, MERCURY_CA_FILE } = process.env;
    const password = MERCURY_PASSWORD || (await this.terminal.ask(`Password for ${address}: `, true));
    if (!password)
      throw new CliError('Set MERCURY_PASSWORD, or run this in a terminal to be asked for it.', EXIT.usage);
    const { server, fingerprint } = this.accepted.address === address ? this.accepted : {};
    return {
      address,
      password,
      server: MERCURY_SERVER || server,
      fingerprint,
      caFile: MERCURY_CA_FILE || undefined,
      proxy: chooseProxy(process.env),
    };
  }

  /** Tries once. `consequence` tells the user what a failure leaves behind. */
  async connect(consequence = ''): Promise<void> {
    const state = await this.core.presence.signIn(await this.credentials());
    if ('error' in state) throw failureOf(state.error, consequence);
  }

  /** Keeps trying, and rejects only when a person must act. */
  async stayConnected(onReady: () => void): Promise<void> {
    const { presence } = this.core;
    const { promise, reject } = deferred();
    let reported: string | undefined;
    presence.onDidBecomeReady(onReady);
    presence.onDidChangeState((state) => {
      if (state.kind === 'failed') reject(failureOf(state.error));
      if (state.kind === 'waiting' && state.error.fault !== reported)
        this.terminal.problem(`${state.error.message} Trying again.`);
      if (state.kind !== 'connecting') reported = state.kind === 'waiting' ? state.error.fault : undefined;
    });
    await Promise.all([promise, presence.signIn(await this.credentials())]);
  }

  async project(): Promise<Project> {
    const repository = await Repository.find(process.cwd());
    if (!repository) throw new CliError('This folder is not in a git repository.');
    this.radarChoice = openRadarChoice(new StoreFolder(storeFolderOf(repository), this.terminal));
    await this.radarChoice.current().catch(ignoreFailure);
    return this.core.projects.open(repository);
  }

  async joinedProject(): Promise<Project> {
    const { address } = this;
    const project = await this.project();
    const { account } = project.membership;
    if (project.group) return project;
    throw new CliError(
      account
        ? `This clone was joined as ${account}, not as ${address}.`
        : 'You have not joined a development group here. Run "mercury join".',
    );
  }

  /** `--share-code` has agreed beforehand, so the user is only told. */
  private noteShared({ from, path, revision }: CompareRequest): Promise<boolean> {
    this.terminal.print(
      { type: 'shared', to: from, path: path || undefined, revision },
      `${from} gets ${revision ?? path}`,
    );
    return Promise.resolve(true);
  }

  /** Rejects when the server takes too long. */
  patiently<T>(work: Promise<T>): Promise<T> {
    return withDeadline(work, PATIENCE_MS, () => new CliError('The server did not confirm in time.', EXIT.unreachable));
  }
}
