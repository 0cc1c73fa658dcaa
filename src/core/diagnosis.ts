// Checks the way to a server, and says what each missing feature costs.
import { waitUntil } from '../base/emitter';
import { describeError, explainFailure } from '../base/log';
import { surveyServer, type Offer, type ServerFeature } from '../xmpp/account/survey';
import { createXmppClient } from '../xmpp/client';
import type { Credentials, RouteMemory, RouteStep } from '../xmpp/core/connection';
import { ConnectionError, type ConnectionFault } from '../xmpp/core/errors';
import { NEXT_STEPS } from './next-steps';

export interface Finding {
  readonly check: string;
  /** After `failed` nothing works. After `missing` the rest does. */
  readonly outcome: 'ok' | 'missing' | 'failed';
  readonly detail: string;
  readonly error?: ConnectionError;
}

const FEATURES: Record<ServerFeature, [name: string, cost: string]> = {
  resumption: ['Stream management', 'Messages that arrive while a link is breaking come only from the archive.'],
  archive: ['Message archive', 'A device that was offline misses what another device of yours received.'],
  carbons: ['Carbons', 'Your devices do not see each other’s chats as they happen.'],
  pep: ['Private PEP nodes', 'Checkouts, the conflict radar, avatars and shared read state are off.'],
  rooms: ['Rooms', 'Chats cannot grow, and each member gets a direct message for every event.'],
  upload: ['HTTP upload', 'Files and images cannot be sent to a room, or to someone who is offline.'],
  blocking: ['Block list', 'Contacts cannot be blocked.'],
  directory: ['Directory', 'People cannot be searched for. Add them by address.'],
};

const QUOTA =
  'ejabberd keeps 100 for each absent user, unless max_user_offline_messages says otherwise. ' +
  'With an archive, events leave room for chat.';

/** Uses a connection of its own, which shows no presence and takes no messages. */
export async function* diagnose(
  credentials: Credentials,
  routes: RouteMemory | undefined,
  nextSteps = NEXT_STEPS,
): AsyncGenerator<Finding> {
  const xmpp = createXmppClient({ info: () => undefined, problem: () => undefined }, undefined, undefined, routes);
  const { connection } = xmpp;
  const steps: RouteStep[] = [];
  connection.onDidTryRoute((step) => steps.push(step));
  try {
    connection.start(credentials);
    await waitUntil(connection.onDidChangeState, () => connection.state.kind !== 'connecting');
    const { state } = connection;
    const error = 'error' in state ? state.error : undefined;
    // One attempt tells all, and a second would add its steps to the list.
    if (error) await connection.stop();
    const failed = error && (steps.length === 0 ? 'DNS' : stepOf(error.fault));
    for (const { kind, isOk, detail } of steps)
      if (kind !== failed) yield { check: kind, outcome: isOk ? 'ok' : 'missing', detail };
    if (!error || failed === 'Sign-in')
      yield { check: 'TLS', outcome: 'ok', detail: 'The server is reachable, and its certificate is trusted.' };
    if (error && failed) {
      yield { check: failed, outcome: 'failed', detail: explainFault(error, nextSteps), error };
      return;
    }
    yield { check: 'Sign-in', outcome: 'ok', detail: `Signed in as ${credentials.address}.` };
    for await (const offer of surveyServer(xmpp)) yield findingOf(offer);
    if (/ejabberd/i.test(await xmpp.discovery.software()))
      yield { check: 'Offline messages', outcome: 'ok', detail: QUOTA };
  } catch (error) {
    yield { check: 'Server features', outcome: 'failed', detail: describeError(error) };
  } finally {
    await connection.stop();
  }
}

function findingOf({ feature, works, failure }: Offer): Finding {
  const [check, cost] = FEATURES[feature];
  if (works) return { check, outcome: 'ok', detail: 'Available.' };
  const tried = failure === undefined ? '' : `${explainFailure('It is advertised, and failed when tried', failure)} `;
  return { check, outcome: 'missing', detail: tried + cost };
}

export function explainFault(
  { message, fault, details: { certificate } }: ConnectionError,
  nextSteps: typeof NEXT_STEPS,
): string {
  return [message, certificate && `Its SHA-256 fingerprint is ${certificate.fingerprint}.`, nextSteps[fault]]
    .filter(Boolean)
    .join(' ');
}

/** Once the route is known, a bad setting can only be the CA file. */
function stepOf(fault: ConnectionFault): string {
  if (fault === 'unknown-host') return 'DNS';
  if (fault === 'proxy') return 'Proxy';
  return ['bad-setting', 'refused', 'network', 'no-tls', 'certificate', 'protocol'].includes(fault) ? 'TLS' : 'Sign-in';
}
