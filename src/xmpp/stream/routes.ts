// Tries each way to a domain's server in turn: the last good one, DNS, and then what its web site says.
import { uniqueBy } from '../../base/collections';
import { describeError } from '../../base/log';
import { dial, type Line } from '../../net/dial';
import { ConnectionError } from '../core/errors';
import { describeEndpoint, findEndpoints, hostOf, parseServer, type Endpoint } from './endpoints';
import { findWebSockets } from './host-meta';
import type { RouteSearch, ServerOptions } from './server-options';

/** A firewall drops what it does not like in silence, and there are other routes to try. */
const FOUND_ROUTE_MS = 6000;

/** `begin` must end under verified TLS. It may be called several times. */
export async function reachServer<T>(
  domain: string,
  options: ServerOptions,
  search: RouteSearch,
  begin: (endpoint: Endpoint, line: Line) => Promise<T>,
): Promise<T> {
  const { stepMs, signal, memory, onStep = () => undefined } = search;
  const isGiven = Boolean(options.server?.trim());
  const failures: ConnectionError[] = [];
  const notes: string[] = [];
  const timeoutMs = isGiven ? stepMs : Math.min(stepMs, FOUND_ROUTE_MS);
  const endpoints = isGiven
    ? [parseServer(options.server ?? '')]
    : candidates(domain, options, { ...search, stepMs: timeoutMs }, notes);
  if (Array.isArray(endpoints))
    onStep({ kind: 'DNS', isOk: true, detail: `The server is given as ${endpoints.map(describeEndpoint).join()}.` });
  const onDetour = (error: unknown): void => onStep({ kind: 'Proxy', isOk: false, detail: describeError(error) });
  for await (const endpoint of endpoints) {
    signal?.throwIfAborted();
    let via: string | undefined;
    try {
      const result = await dial(endpoint, options, { timeoutMs, signal, onDetour }, (line) => {
        via = line.via;
        return begin(endpoint, line);
      });
      if (via) onStep({ kind: 'Proxy', isOk: true, detail: `${via} leads to ${describeEndpoint(endpoint)}.` });
      if (!isGiven) onStep({ kind: 'Route', isOk: true, detail: `${describeEndpoint(endpoint)} answers.` });
      if (!isGiven) memory?.remember(domain, endpoint.url);
      return result;
    } catch (error) {
      const failure = ConnectionError.from(error);
      failures.push(
        via && !failure.isFatal && failure.fault !== 'proxy'
          ? failure.with(`It went through the proxy ${via}.`)
          : failure,
      );
      if (!isGiven) onStep({ kind: 'Route', isOk: false, detail: `${describeEndpoint(endpoint)}: ${failure.message}` });
    }
  }
  const failure = failures.find(({ isFatal }) => isFatal) ?? failures[0];
  throw (failure ?? new ConnectionError('unknown-host', `DNS says that ${domain} has no XMPP server.`)).with(...notes);
}

/** Asks the web site only once all else has failed. `notes` gets what a final failure should add. */
async function* candidates(
  domain: string,
  options: ServerOptions,
  { stepMs, signal, memory, onStep }: RouteSearch,
  notes: string[],
): AsyncGenerator<Endpoint> {
  const { endpoints, failure, hasRecords } = await findEndpoints(domain, options.lookUpSrv);
  if (failure) notes.push(`The DNS query for the SRV records of ${domain} failed (${failure}).`);
  const found = `${domain} leads to ${endpoints.map(describeEndpoint).join(', ') || 'no server'}.`;
  onStep?.({ kind: 'DNS', isOk: !failure, detail: notes[0] ?? found });
  const last = recall(memory?.recall(domain));
  // A server that DNS no longer names may be the old one of a move, and still answer.
  const stillCounts = last && (last.security === 'websocket' || !hasRecords);
  const tried = uniqueBy([...(stillCounts ? [last] : []), ...endpoints], ({ url }) => url);
  yield* tried;
  try {
    const urls = await findWebSockets(hostOf(domain), options, { timeoutMs: stepMs, signal });
    const detail = `The web site of ${domain} names ${urls.join(', ') || 'no WebSocket'}.`;
    onStep?.({ kind: 'Discovery', isOk: urls.length > 0, detail });
    yield* urls.map(parseServer).filter(({ url }) => !tried.some((earlier) => earlier.url === url));
  } catch (error) {
    onStep?.({ kind: 'Discovery', isOk: false, detail: `https://${domain} was not read. ${describeError(error)}` });
  }
}

function recall(server: string | undefined): Endpoint | undefined {
  try {
    return server ? parseServer(server) : undefined;
  } catch {
    return undefined;
  }
}
