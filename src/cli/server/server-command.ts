// `mercury server`: sets up a team's Prosody in a folder, and runs it.
import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import path from 'node:path';
import { domainToASCII } from 'node:url';
import * as v from 'valibot';
import { describeError, errorCode } from '../../base/log';
import { nameOfTarget } from '../../net/dial-error';
import { Document, type DocumentFormat } from '../../store/document';
import { makeFolder } from '../../store/files';
import { StoreFolder } from '../../store/folder';
import { readInvitation, writeFields, writeInvitation } from '../../xmpp/account/invitation-link';
import type { Session } from '../session';
import { CliError, EXIT, type Terminal } from '../terminal';
import {
  RENEW_BEFORE_MS,
  serveGivenCertificate,
  serveOwnCertificate,
  type GivenCertificate,
  type ServedCertificate,
} from './certificates';
import { writeProsodyFiles, type Placement } from './prosody-files';
import { HOW_TO_GET_PROSODY, isRunningIn, keepRunning } from './prosody-process';

interface Setup {
  readonly domain?: string;
  readonly port?: number;
  readonly given?: GivenCertificate;
}

/** Where to listen is not kept: a server is opened to the network only by the command that says so. */
export const SETUP_FORMAT: DocumentFormat<Setup> = {
  name: 'server.json',
  version: 1,
  schema: v.object({
    domain: v.optional(v.string()),
    port: v.optional(v.number()),
    given: v.optional(v.object({ certificate: v.string(), key: v.string() })),
  }),
  empty: {},
};

const STANDARD_PORT = 5222;

const misuse = (message: string): CliError => new CliError(message, EXIT.usage);

/** `stopped` resolves at Ctrl+C. */
export async function runServer({ invocation, terminal }: Session, stopped: Promise<void>): Promise<void> {
  const { operands, options } = invocation;
  const folder = path.resolve(operands[0] ?? '');
  const document = new Document(new StoreFolder(folder, terminal), SETUP_FORMAT);
  const { domain, port, given } = chooseSetup(folder, await document.current(), options);
  const listen = options.listen === 'localhost' ? '127.0.0.1' : (options.listen ?? '127.0.0.1');
  if (!net.isIP(listen) || listen.includes('%'))
    throw misuse('--listen takes an IP address of this machine, or 0.0.0.0 for all of them.');
  if (!isProsodyInstalled()) throw new CliError(HOW_TO_GET_PROSODY);
  if (isRunningIn(folder)) throw new CliError(`The server in ${folder} is running already.`);
  const ports = { clients: port, uploads: port + 1, proxy: port + 2 };
  for (const each of Object.values(ports)) await requireFree(listen, each);

  const dialled = /^(0\.0\.0\.0|::)$/.test(listen) ? domain : listen;
  const certify = (): ServedCertificate =>
    given ? serveGivenCertificate(folder, domain, given) : serveOwnCertificate(folder, domain, dialled);
  makeFolder(folder);
  const certificate = certify();
  await document.update(() => ({ domain, port, given }));
  const server = `xmpp://${nameOfTarget({ host: dialled, port })}`;
  const placement = {
    folder,
    domain,
    listen,
    // An upload is checked against the name in its URL.
    host: certificate.names(dialled) ? dialled : domain,
    ports,
    linkFields: writeFields({ server, fingerprint: certificate.fingerprint }),
  };
  const config = writeProsodyFiles(placement);
  const onFirstStart = (invitation: string | undefined): void => {
    announce(terminal, placement, invitation);
    warnOfExpiry(certificate, terminal);
  };
  const hasRenewed = (): boolean => renew(certify, terminal);
  await keepRunning(config, { stopped, onFirstStart, hasRenewed });
}

function chooseSetup(
  folder: string,
  kept: Setup,
  options: Session['invocation']['options'],
): Setup & { domain: string; port: number } {
  const typed = options.domain ?? kept.domain;
  if (typed === undefined) throw misuse('Give --domain: the name of this machine, as teammates reach it.');
  const domain = domainToASCII(typed).replace(/\.$/, '');
  if (!/^[a-z0-9][a-z0-9-]*(\.[a-z0-9-]+)*$/.test(domain) || domain.includes('xn--') || net.isIP(domain))
    throw misuse('--domain takes a host name in ASCII, such as chat.example.org. An IP address goes in --listen.');
  if (kept.domain !== undefined && kept.domain !== domain)
    throw misuse(`${folder} holds the server of ${kept.domain}. Its accounts cannot move to another domain.`);
  const port = options.port === undefined ? (kept.port ?? STANDARD_PORT) : Number(options.port);
  if (!Number.isInteger(port) || port < 1 || port > 65_533) throw misuse('--port takes a number from 1 to 65533.');
  const { certificate, key } = options;
  if (!certificate !== !key) throw misuse('--certificate and --key go together.');
  const given = certificate && key ? { certificate: path.resolve(certificate), key: path.resolve(key) } : kept.given;
  return { domain, port, given };
}

function isProsodyInstalled(): boolean {
  return (process.env.PATH ?? '').split(path.delimiter).some((folder) => fs.existsSync(path.join(folder, 'prosody')));
}

/** Prosody would only log a port that is taken, and run on without it. */
async function requireFree(host: string, port: number): Promise<void> {
  const trial = net.createServer().listen({ host, port });
  try {
    await once(trial, 'listening');
    await once(trial.close(), 'close');
  } catch (error) {
    if (errorCode(error) === 'EADDRNOTAVAIL') throw misuse(`${host} is not an address of this machine.`);
    throw new CliError(
      errorCode(error) === 'EADDRINUSE'
        ? `Port ${port} is taken, perhaps by the system's own Prosody. Stop that, or choose another --port.`
        : `Port ${port} cannot be used: ${describeError(error)}.`,
    );
  }
}

function announce(terminal: Terminal, { folder, domain, listen, ports }: Placement, first: string | undefined): void {
  const isLoopback = listen.startsWith('127.') || listen === '::1';
  const list = `${ports.clients} (clients), ${ports.uploads} (uploads) and ${ports.proxy} (large files)`;
  const reach = isLoopback
    ? `It listens on loopback (${listen}), so only this machine can reach it. For a team, add --listen 0.0.0.0`
    : `It listens on ${listen}.`;
  terminal.print(
    { type: 'listening', domain, address: listen, ports },
    `The server of ${domain} is running, from ${folder}\n${reach}\nTCP ports to open: ${list}`,
  );
  if (first) {
    const link = writeInvitation(readInvitation(first));
    terminal.print(
      { type: 'invitation', link },
      `The first invitation works once. Paste it into "Mercury: Accept Invitation", or "mercury accept":\n${link}`,
    );
  } else {
    terminal.say('Members invite others with "Mercury: Invite Teammate", or "mercury invite".');
  }
  terminal.say('Press Ctrl+C to stop.');
}

/** Whether there is a new certificate. */
function renew(certify: () => ServedCertificate, terminal: Terminal): boolean {
  try {
    const certificate = certify();
    warnOfExpiry(certificate, terminal);
    return certificate.isChanged;
  } catch (error) {
    terminal.problem(describeError(error));
    return false;
  }
}

/** Only a given certificate gets this far. Its issuer may well renew it later than Mercury would. */
function warnOfExpiry({ expires }: ServedCertificate, terminal: Terminal): void {
  if (expires.getTime() - Date.now() < RENEW_BEFORE_MS / 4)
    terminal.problem(`The certificate expires on ${expires.toISOString().slice(0, 10)}. Renew it in its place.`);
}
