// XEP-0401, XEP-0445 and XEP-0379: making an invitation, and using one.
import type { XmppClient } from '../client';
import { domainOf, nameOf, type Address } from '../core/address';
import type { ServerOptions } from '../core/connection';
import { ConnectionError, hasCondition, StanzaError } from '../core/errors';
import { answerQueryForm, NS_FORMS, readQueryForm, readValues, type Form, type FormValues } from '../core/forms';
import { readTime, xml, type Element } from '../core/xml';
import { openStream } from '../stream/open';
import type { Stream } from '../stream/stream';
import { isForThisMachine, readInvitation, type Invitation } from './invitation-link';
import { askUnauthenticated, NS_REGISTER, STEP_MS } from './registration';

const NS_COMMANDS = 'http://jabber.org/protocol/commands';
const NS_PREAUTH = 'urn:xmpp:pars:0';
const FEATURES = ['urn:xmpp:ibr-token:0', 'urn:xmpp:invite'];

export class NameTakenError extends Error {}

/** The server that a link names was not reached, or is not the one that it names. */
export class InvitedRouteError extends Error {}

/** An invitation from this account, with all that a newcomer's machine needs to reach and trust the server. */
export async function createInvitation(xmpp: XmppClient): Promise<Invitation> {
  const domain = domainOf(xmpp.connection.address);
  const command = xml('command', { xmlns: NS_COMMANDS, node: 'urn:xmpp:invite#invite', action: 'execute' });
  const answer = await xmpp.iq.set(command, domain).catch((error: unknown) => {
    if (hasCondition(error, 'forbidden', 'not-allowed')) throw notPermitted(domain);
    if (hasCondition(error, 'service-unavailable', 'item-not-found', 'feature-not-implemented')) return undefined;
    throw error;
  });
  const { uri, expire } = readValues(answer?.getChild('x', NS_FORMS));
  if (!uri) throw withoutInvitations(domain);
  const made = readInvitation(uri);
  if (!made.makesAccount) throw notPermitted(domain);
  // A server of `mercury server` gives its own route, which holds for others where this account's may not.
  const route = made.server ? {} : await ownRoute(xmpp);
  return { ...made, ...route, expires: made.expires ?? readTime(expire) };
}

function notPermitted(domain: Address): Error {
  return new Error(`${domain} does not let you invite new members. Ask its administrator.`);
}

function withoutInvitations(domain: Address): Error {
  return new Error(`${domain} does not support invitations. Ask its administrator for an account.`);
}

async function ownRoute({ connection }: XmppClient): Promise<Pick<Invitation, 'server' | 'fingerprint'>> {
  const { credentials } = connection;
  const look = async (options: ServerOptions): Promise<Stream> => {
    const stream = await openStream(domainOf(credentials.address), options, { stepMs: STEP_MS });
    await stream.close();
    return stream;
  };
  const { endpoint, fingerprints } = await look(credentials);
  const server = credentials.server ? endpoint.url : undefined;
  // Each is tried as a newcomer would: an authority outlasts a renewal, but only serves if the server shows it.
  for (const fingerprint of [undefined, ...fingerprints.toReversed()]) {
    try {
      await look({ ...credentials, caFile: undefined, fingerprint });
      return { server, fingerprint };
    } catch (error) {
      if (!(error instanceof ConnectionError) || error.fault !== 'certificate') throw error;
    }
  }
  throw new Error('The certificate of the server changed just now. Try again.');
}

/** Shows the token, and returns what the server wants to know. It does not use the invitation up. */
export function fetchInvitedForm(invitation: Invitation, options: ServerOptions): Promise<Form> {
  return withToken(invitation, options, async (stream) =>
    readQueryForm(await askUnauthenticated(stream, 'get', xml('query', { xmlns: NS_REGISTER })), true),
  );
}

/** `options` give the proxy, and a CA file. The route and the fingerprint are those of the invitation. */
export function registerInvited(
  invitation: Invitation,
  options: ServerOptions,
  form: Form,
  values: FormValues & { readonly password: string },
  address: Address,
): Promise<void> {
  return withToken(invitation, options, async (stream) => {
    try {
      await askUnauthenticated(
        stream,
        'set',
        answerQueryForm(NS_REGISTER, form, { ...values, username: nameOf(address) }),
      );
    } catch (error) {
      if (hasCondition(error, 'conflict')) throw new NameTakenError(`${address} is taken. Choose another name.`);
      if (hasCondition(error, 'forbidden')) throw spent(invitation);
      if (!(error instanceof StanzaError)) throw error;
      throw new Error(`${invitation.domain} did not make the account: ${error.message}`, { cause: error });
    }
  });
}

/** Asks for the inviter's presence with the token, so that their server grants it. */
export function befriendInviter({ connection }: XmppClient, inviter: Address, token: string): Promise<void> {
  return connection.send(xml('presence', { to: inviter, type: 'subscribe' }, preauth(token)));
}

function preauth(token: string): Element {
  return xml('preauth', { xmlns: NS_PREAUTH, token });
}

/** Servers give one answer for a token that was used and one that is too old. The link's date tells them apart. */
function spent({ expires }: Invitation): Error {
  if (expires === undefined) return new Error('This invitation has been used, or has expired. Ask for a new one.');
  if (expires > Date.now()) return new Error('This invitation has been used already. Ask for a new one.');
  return new Error(`This invitation expired on ${new Date(expires).toISOString().slice(0, 10)}. Ask for a new one.`);
}

/** The usual advice is to check a setting, and a newcomer has none: the route and the trust are the link's. */
function unreached(invitation: Invitation, error: unknown): unknown {
  if (!(error instanceof ConnectionError)) return error;
  const { domain, server, fingerprint } = invitation;
  const { certificate } = error.details;
  if (certificate && fingerprint) {
    const cause = `The certificate of ${domain} is not the one that the invitation names: ${certificate.reason}.`;
    return new InvitedRouteError(`${cause} Someone may be in between. Nothing was sent.`);
  }
  if (!server || !['unknown-host', 'refused', 'network'].includes(error.fault)) return error;
  const remedy = isForThisMachine(invitation)
    ? 'It works only on the machine of the server, while that runs. For others, "mercury server" needs --listen.'
    : error.fault === 'unknown-host'
      ? 'Check your VPN. If this machine cannot know that name, "mercury server" needs its IP address in --listen.'
      : 'Check your VPN, that the server runs, and that its ports are open.';
  return new InvitedRouteError(`The invitation leads to ${server}. ${error.message} ${remedy}`);
}

async function withToken<T>(
  invitation: Invitation,
  options: ServerOptions,
  work: (stream: Stream) => Promise<T>,
): Promise<T> {
  const { domain, token, server = options.server, fingerprint = options.fingerprint } = invitation;
  const stream = await openStream(domain, { ...options, server, fingerprint }, { stepMs: STEP_MS }).catch(
    (error: unknown) => {
      throw unreached(invitation, error);
    },
  );
  try {
    if (!FEATURES.some((xmlns) => stream.features.getChild('register', xmlns))) throw withoutInvitations(domain);
    await askUnauthenticated(stream, 'set', preauth(token)).catch((error: unknown) => {
      throw hasCondition(error, 'forbidden', 'item-not-found') ? spent(invitation) : error;
    });
    return await work(stream);
  } finally {
    await stream.close();
  }
}
