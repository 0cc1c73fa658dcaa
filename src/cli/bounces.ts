import type { Address } from '../xmpp/core/address';
import type { Session } from './session';

export interface Bounce {
  readonly peer: Address;
  readonly error: Error;
}

/** Runs `send`, which sends copies of the message `id`, and returns those that this account's server sent back. */
export async function bouncesOf(session: Session, id: string, send: () => Promise<unknown>): Promise<Bounce[]> {
  const { presence, xmpp } = session.core;
  const bounces: Bounce[] = [];
  const listening = presence.inbox.onMessage(({ error, peer, id: bounced }) => {
    if (error && bounced === id) bounces.push({ peer, error });
  });
  try {
    // A bounce from this server comes before the answer to a later question.
    await session.patiently(send().then(() => xmpp.discovery.info(session.address)));
    return bounces;
  } finally {
    listening.dispose();
  }
}
