// RFC 6120 section 6: authentication, by password mechanisms only.
import { singleLine } from '../../base/text';
import { conditionOf, ConnectionError } from '../core/errors';
import { childText, xml, type Element } from '../core/xml';
import { saslPrep, Scram } from './scram';
import type { Stream } from './stream';

const NS = 'urn:ietf:params:xml:ns:xmpp-sasl';
const PREFERRED = ['SCRAM-SHA-256', 'SCRAM-SHA-1', 'PLAIN'];

/** Returns the name of the mechanism that was used. */
export async function authenticate(stream: Stream, user: string, password: string): Promise<string> {
  const offered = stream.features
    .getChild('mechanisms', NS)
    ?.getChildren('mechanism')
    .map((element) => element.getText());
  const mechanism = PREFERRED.find((name) => offered?.includes(name));
  if (!mechanism) throw new ConnectionError('authentication', 'The server offers no way to sign in with a password.');

  const say = async (name: string, text: string): Promise<Element> => {
    const attrs = { xmlns: NS, mechanism: name === 'auth' ? mechanism : undefined };
    const answer = await stream.exchange(xml(name, attrs, Buffer.from(text).toString('base64')));
    if (answer.is('failure', NS)) throw refusal(answer);
    return answer;
  };
  const decode = (element: Element): string => Buffer.from(element.getText(), 'base64').toString();
  const unproven = new ConnectionError('authentication', 'The server did not prove that it knows your account.');

  let outcome: Element;
  if (mechanism === 'PLAIN') {
    outcome = await say('auth', `\0${saslPrep(user)}\0${saslPrep(password)}`);
  } else {
    const scram = new Scram(mechanism === 'SCRAM-SHA-1' ? 'sha1' : 'sha256', user, password);
    const challenge = await say('auth', scram.first());
    if (!challenge.is('challenge', NS)) throw unproven;
    outcome = await say('response', await scram.answer(decode(challenge)));
    if (!scram.isServerProof(decode(outcome))) throw unproven;
    // Some servers send their proof as one more challenge.
    if (outcome.is('challenge', NS)) outcome = await say('response', '');
  }
  if (!outcome.is('success', NS)) throw unproven;
  await stream.restart();
  return mechanism;
}

function refusal(failure: Element): ConnectionError {
  const condition = conditionOf(failure);
  if (condition === 'not-authorized')
    return new ConnectionError('password', 'The server refused this address and password.');
  const fault = condition === 'temporary-auth-failure' ? 'network' : 'authentication';
  return new ConnectionError(
    fault,
    `The server refused to sign you in: ${singleLine(childText(failure, 'text') ?? condition)}.`,
  );
}
