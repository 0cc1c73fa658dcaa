// XEP-0077: creating an account, changing its password and deleting it.
import { singleLine } from '../../base/text';
import { domainOf, nameOf, type Address } from '../core/address';
import type { Connection, ServerOptions } from '../core/connection';
import { hasCondition, StanzaError } from '../core/errors';
import { answerQueryForm, readQueryForm, type Form, type FormValues } from '../core/forms';
import type { Iq } from '../core/iq';
import { childText, xml, type Element } from '../core/xml';
import { openStream } from '../stream/open';
import type { Stream } from '../stream/stream';

export const NS_REGISTER = 'jabber:iq:register';
export const STEP_MS = 15_000;

/** A request on a stream that has not signed in. */
export async function askUnauthenticated(stream: Stream, type: string, payload: Element): Promise<Element | undefined> {
  const answer = await stream.exchange(xml('iq', { type, id: 'register', to: stream.domain }, payload));
  if (answer.attrs.type !== 'result') throw StanzaError.of(answer);
  return answer.getChild('query', NS_REGISTER);
}

/** Each step has a stream of its own, because servers drop one that waits while a person types. */
async function askOnce(
  domain: Address,
  options: ServerOptions,
  type: string,
  query: Element,
): Promise<Element | undefined> {
  const stream = await openStream(domain, options, { stepMs: STEP_MS });
  try {
    return await askUnauthenticated(stream, type, query);
  } catch (error) {
    if (type === 'get' && error instanceof StanzaError) {
      throw new Error(`${domain} does not let clients create accounts. Ask its administrator for one.`, {
        cause: error,
      });
    }
    throw error;
  } finally {
    await stream.close();
  }
}

export async function fetchRegistrationForm(domain: Address, options: ServerOptions): Promise<Form> {
  const query = await askOnce(domain, options, 'get', xml('query', { xmlns: NS_REGISTER }));
  const form = readQueryForm(query, true);
  if (form.fields.length > 0) return form;
  const advice = [form.instructions, childText(query?.getChild('x', 'jabber:x:oob'), 'url')].filter(Boolean).join(' ');
  throw new Error(
    `${domain} creates accounts elsewhere. ${singleLine(advice, 400) || 'Ask its administrator for one.'}`,
  );
}

export async function register(domain: Address, options: ServerOptions, form: Form, values: FormValues): Promise<void> {
  await askOnce(domain, options, 'set', answerQueryForm(NS_REGISTER, form, values));
}

export class Registration {
  constructor(
    private readonly connection: Connection,
    private readonly iq: Iq,
  ) {}

  async changePassword(password: string): Promise<void> {
    const { address } = this.connection;
    await this.iq.set(
      xml('query', { xmlns: NS_REGISTER }, xml('username', {}, nameOf(address)), xml('password', {}, password)),
      domainOf(address),
    );
    this.connection.usePassword(password);
  }

  async deleteAccount(): Promise<void> {
    if (this.connection.state.kind !== 'online') throw new StanzaError('offline');
    try {
      await this.iq.set(xml('query', { xmlns: NS_REGISTER }, xml('remove')));
    } catch (error) {
      // A server may end the stream in place of answering. Any other way of going offline proves nothing.
      const state = this.connection.state as Connection['state'];
      if (!hasCondition(error, 'offline') || state.kind !== 'failed') throw error;
    }
  }
}
