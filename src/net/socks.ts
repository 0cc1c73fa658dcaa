// RFC 1928, as much as a relay of bytestreams speaks: no authentication, and one CONNECT to a name.
import type net from 'node:net';
import { withDeadline } from '../base/async';
import { dial, type DialLimits, type DialOptions } from './dial';
import { DialError, type Target } from './dial-error';

const VERSION = 5;
const NO_AUTHENTICATION = 0;
const CONNECT = 1;
const SUCCEEDED = 0;
const ADDRESS = { ipv4: 1, name: 3, ipv6: 4 };

/** The socket has no TLS. What the relay sends after its answer stays unread. */
export function openSocks(relay: Target, name: string, options: DialOptions, limits: DialLimits): Promise<net.Socket> {
  const refusal = (): DialError => new DialError('network', `${relay.host} did not open a relay.`);
  const greet = async (socket: net.Socket): Promise<net.Socket> => {
    socket.write(Buffer.from([VERSION, 1, NO_AUTHENTICATION]));
    const greeting = await readExactly(socket, 2);
    if (greeting[0] !== VERSION || greeting[1] !== NO_AUTHENTICATION) throw refusal();
    socket.write(Buffer.from([VERSION, CONNECT, 0, ADDRESS.name, name.length, ...Buffer.from(name), 0, 0]));
    const [, outcome, , kind, first = 0] = await readExactly(socket, 5);
    if (outcome !== SUCCEEDED) throw refusal();
    // One byte of the address is read already. That of a name is its length. A port follows.
    const restOfAddress = { [ADDRESS.ipv4]: 3, [ADDRESS.ipv6]: 15 }[kind ?? 0] ?? first;
    await readExactly(socket, restOfAddress + 2);
    return socket;
  };
  return dial(relay, options, limits, ({ socket }) => withDeadline(greet(socket), limits.timeoutMs, refusal));
}

function readExactly(socket: net.Socket, length: number): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const closed = (): void => reject(new DialError('network', 'The relay closed the connection.'));
    const attempt = (): void => {
      const bytes = socket.read(length) as Buffer | null;
      if (!bytes) return;
      socket.off('readable', attempt).off('close', closed);
      if (bytes.length === length) resolve(bytes);
      else closed();
    };
    socket.on('readable', attempt).on('close', closed);
    attempt();
  });
}
