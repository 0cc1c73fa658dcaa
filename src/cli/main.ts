import { parseArgs } from 'node:util';
import { deferred, ignoreFailure } from '../base/async';
import { describeError } from '../base/log';
import type { PresenceOptions } from '../presence/container';
import { RADAR_LEVELS } from '../team/radar/shared-work';
import { check } from './commands/check-command';
import { doctor } from './commands/doctor-command';
import { checkout, join, leave, status, undoCheckout } from './commands/group-commands';
import { send } from './commands/send-command';
import { listen, watch } from './commands/watch-commands';
import { devices } from './encryption';
import { Session } from './session';
import { CliError, EXIT, Terminal } from './terminal';

interface Command {
  readonly usage: string;
  readonly summary: string;
  readonly appearance: PresenceOptions['appearance'];
  /** It cleans up once `stopped` resolves, and is waited for. */
  readonly endsItself?: true;
  /** May resolve with an exit code. */
  readonly run: (session: Session, stopped: Promise<void>) => Promise<number> | Promise<void>;
}

const invitations = () => import(/* webpackChunkName: "invitations" */ './commands/invitation-commands');
const files = () => import(/* webpackChunkName: "files" */ './commands/file-commands');

const COMMANDS: readonly Command[] = [
  {
    usage: 'join [--yes] [--radar LEVEL]',
    summary: 'Accept the development group of this repository',
    appearance: 'hidden',
    run: join,
  },
  { usage: 'leave', summary: 'Drop it', appearance: 'hidden', run: leave },
  {
    usage: 'watch [--radar LEVEL] [--share-code]',
    summary: 'Announce your work, and print that of the team',
    appearance: 'receiving',
    run: watch,
  },
  {
    usage: 'checkout [--note TEXT] PATH...',
    summary: 'Tell the group that you are editing files',
    appearance: 'hidden',
    run: checkout,
  },
  {
    usage: 'undo-checkout PATH...',
    summary: 'Give them up, keeping your edits',
    appearance: 'hidden',
    run: undoCheckout,
  },
  {
    usage: 'status',
    summary: 'Show who is online, checkouts, and overlaps',
    appearance: 'observing',
    run: status,
  },
  {
    usage: 'activity [--since WHEN]',
    summary: 'Sum up what the team has done, from the archive of the server',
    appearance: 'hidden',
    run: async (session) =>
      (await import(/* webpackChunkName: "activity" */ './commands/activity-command')).activity(session),
  },
  {
    usage: 'check [PATH...]',
    summary: 'Tell who holds or is changing these files, or all that you have changed',
    appearance: 'hidden',
    run: check,
  },
  {
    usage: 'send [--encrypt] ADDRESS|--group [TEXT]',
    summary: 'Send TEXT, or standard input',
    appearance: 'hidden',
    run: send,
  },
  {
    usage: 'send --file PATH ADDRESS',
    summary: 'Send a file, which is not encrypted end to end',
    appearance: 'observing',
    run: async (session) => (await files()).sendFile(session),
  },
  {
    usage: 'listen [--encrypt] [--save-files FOLDER]',
    summary: 'Print incoming messages and presence',
    appearance: 'receiving',
    async run(session) {
      const folder = session.invocation.options['save-files'];
      if (folder !== undefined) await (await files()).saveFiles(session, folder);
      await listen(session);
    },
  },
  {
    usage: 'devices [ADDRESS] [--verify FINGERPRINT] [--remove ID]',
    summary: 'List the devices that can decrypt, with their fingerprints',
    appearance: 'hidden',
    run: devices,
  },
  {
    usage: 'doctor',
    summary: 'Check DNS, TLS, sign-in and the features of the server',
    appearance: 'hidden',
    run: doctor,
  },
  {
    usage: 'invite',
    summary: 'Print a link with which one teammate makes an account',
    appearance: 'hidden',
    run: async (session) => (await invitations()).invite(session),
  },
  {
    usage: 'accept LINK --user NAME [--yes]',
    summary: 'Make an account from such a link, and use it from now on',
    appearance: 'hidden',
    run: async (session) => (await invitations()).accept(session),
  },
  {
    usage: 'server FOLDER --domain DOMAIN [--listen ADDRESS] [--port N] [--certificate FILE --key FILE]',
    summary: 'Set up and run a server for a team',
    appearance: 'hidden',
    endsItself: true,
    run: async (session, stopped) =>
      (await import(/* webpackChunkName: "server" */ './server/server-command')).runServer(session, stopped),
  },
];

const OPTIONS = {
  help: { type: 'boolean', short: 'h' },
  version: { type: 'boolean' },
  json: { type: 'boolean' },
  yes: { type: 'boolean', short: 'y' },
  group: { type: 'boolean' },
  encrypt: { type: 'boolean' },
  verify: { type: 'string' },
  remove: { type: 'string' },
  note: { type: 'string' },
  since: { type: 'string' },
  radar: { type: 'string' },
  file: { type: 'string' },
  'save-files': { type: 'string' },
  'share-code': { type: 'boolean' },
  user: { type: 'string' },
  domain: { type: 'string' },
  listen: { type: 'string' },
  port: { type: 'string' },
  certificate: { type: 'string' },
  key: { type: 'string' },
} as const;

const HELP = `Usage: mercury COMMAND [--json]

${COMMANDS.map(({ usage, summary }) => `  ${usage.length < 33 ? usage.padEnd(33) : `${usage}\n${' '.repeat(35)}`}${summary}`).join('\n')}

  --json           Print one JSON object a line
  --encrypt        Use OMEMO. This makes the command a device of your account, with its keys in MERCURY_HOME.
  --radar LEVEL    What the conflict radar shares: lines, files or off. join keeps it for watch.
  --since WHEN     Such as 12h, 3d, yesterday, friday or 2026-03-02T09:00. By default the last working day.
  --share-code     Give members who ask your changed files, and the diffs of commits that this run announces
  --help, --version

Environment:
  MERCURY_ADDRESS    Your address, such as name@example.org. Not needed after accept.
  MERCURY_PASSWORD   Asked for when it is not set
  MERCURY_SERVER     xmpp://, xmpps:// or wss://, where DNS does not name the server
  MERCURY_CA_FILE    The certificate of a private authority
  MERCURY_PROXY      http://name:password@host:port, for every address. It wins over HTTPS_PROXY and NO_PROXY.
  MERCURY_HOME       The folder of this command's own state

Exit codes: 0 done, 1 failed, 2 wrong usage, 3 server not reached, 4 sign-in refused, 130 interrupted.
            check: 0 clear, 5 a conflict or another's checkout, 3 not known.
`;

/** Resolves with the exit code. */
export async function runCommandLine(args: string[], version: string): Promise<number> {
  let session: Session | undefined;
  const stopped = deferred();
  try {
    const {
      values,
      positionals: [name, ...operands],
    } = parse(args);
    if (values.help ?? values.version) {
      process.stdout.write(values.help ? HELP : `${version}\n`);
      return EXIT.ok;
    }
    const command = chooseCommand(name, operands, Object.keys(values));
    const radar = RADAR_LEVELS.find((level) => level === values.radar);
    if (radar !== values.radar) throw new CliError('--radar takes lines, files or off.', EXIT.usage);
    // Ctrl+C is how the lasting commands are meant to end.
    const interrupt = (): void => {
      if (command.appearance === 'receiving' || command.endsItself) stopped.resolve();
      else stopped.reject(new CliError('Interrupted.', EXIT.interrupted));
    };
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, interrupt);
    if (command.endsItself) process.once('SIGHUP', interrupt);
    process.stdout.on('error', interrupt);
    session = new Session(
      { operands, options: values, radar, version, terminal: new Terminal(values.json === true) },
      command.appearance,
    );
    const running = command.run(session, stopped.promise);
    return (await (command.endsItself ? running : Promise.race([running, stopped.promise]))) ?? EXIT.ok;
  } catch (error) {
    new Terminal(false).problem(describeError(error));
    return error instanceof CliError ? error.exitCode : EXIT.failed;
  } finally {
    stopped.promise.catch(ignoreFailure);
    await session?.core.stop();
  }
}

function parse(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch (error) {
    throw new CliError(`${describeError(error).split('. ')[0] ?? ''}. See "mercury --help".`, EXIT.usage);
  }
}

function takes(usage: string, operands: number): boolean {
  if (/^\S+ (LINK|FOLDER)/.test(usage)) return operands === 1;
  if (usage.includes('PATH')) return operands > 0 || usage.includes('[PATH');
  return usage.includes('ADDRESS') || operands === 0;
}

function chooseCommand(name: string | undefined, operands: readonly string[], options: readonly string[]): Command {
  const forms = COMMANDS.filter(({ usage }) => usage.split(' ')[0] === name);
  const command = forms.find(({ usage }) => options.includes('file') && usage.includes('--file')) ?? forms[0];
  if (!command)
    throw new CliError(
      name === undefined ? `A command is needed.\n\n${HELP}` : `"${name}" is not a command. See "mercury --help".`,
      EXIT.usage,
    );
  const { usage } = command;
  if (!takes(usage, operands.length) || options.some((option) => option !== 'json' && !usage.includes(`--${option}`)))
    throw new CliError(`Usage: mercury ${usage}`, EXIT.usage);
  return command;
}
