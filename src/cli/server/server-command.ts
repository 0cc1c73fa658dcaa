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
import { HOW_TO_GET_PROSODY, isProsodyInstalled, keepRunning, processIn } from './prosody-process';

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
  const listen = chooseAddress(options.listen);
  if (!isProsodyInstalled()) throw new CliError(HOW_TO_GET_PROSODY);
  requireOwnFolder(folder);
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
    announce(terminal, placement, dialled);
    announceInvitation(terminal, invitation);
    terminal.say('Press Ctrl+C to stop.');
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

function chooseAddress(typed = 'localhost'): string {
  if (typed === 'localhost') return '127.0.0.1';
  if (net.isIP(typed) && !typed.includes('%')) return typed;
  throw misuse('--listen takes an IP address of this machine, or 0.0.0.0 for all of them.');
}

function requireOwnFolder(folder: string): void {
  const holds = (name: string): boolean => fs.existsSync(path.join(folder, name));
  // In /etc/prosody, for one, the first start would write over another server's key.
  if (holds('certs') && !['authority', 'run.cfg.lua', SETUP_FORMAT.name].some(holds))
    throw misuse(`${folder} holds certificates that Mercury could overwrite. Give the server a folder of its own.`);
  const pid = processIn(folder);
  if (pid) throw new CliError(`The server in ${folder} is running already, as process ${pid}.`);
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

function describeReach(listen: string, dialled: string): string {
  if (listen.startsWith('127.') || listen === '::1')
    return `It listens on loopback (${listen}), so only this machine can reach it. For a team, add --listen 0.0.0.0`;
  if (dialled === listen) return `It listens on ${listen}.`;
  return `It listens on ${listen}, and members dial ${dialled}. If their machines do not know that name, give --listen this machine's IP address.`;
}

function announce(terminal: Terminal, { folder, domain, listen, ports }: Placement, dialled: string): void {
  const list = `${ports.clients} (clients), ${ports.uploads} (uploads) and ${ports.proxy} (large files)`;
  terminal.print(
    { type: 'listening', domain, address: listen, ports },
    `The server of ${domain} is running, from ${folder}\n${describeReach(listen, dialled)}\nTCP ports to open: ${list}`,
  );
}

/** There is a `first` one until the server has an account. */
function announceInvitation(terminal: Terminal, first: string | undefined): void {
  if (!first) return terminal.say('Members invite others with "Mercury: Invite Teammate", or "mercury invite".');
  const link = writeInvitation(readInvitation(first));
  terminal.print(
    { type: 'invitation', link },
    `The first invitation works once. Paste it into "Mercury: Accept Invitation", or run mercury accept 'LINK' --user NAME\n${link}`,
  );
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
