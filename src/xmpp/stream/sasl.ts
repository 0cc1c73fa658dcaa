// RFC 6120 section 6: authentication, by password mechanisms only.
import { singleLine } from '../../base/text';
import { conditionOf, ConnectionError } from '../core/errors';
import { childText, xml, type Element } from '../core/xml';
import { saslPrep, Scram } from './scram';
import type { Stream } from './stream';

const NS = 'urn:ietf:params:xml:ns:xmpp-sasl';
const SCRAM_HASHES = new Map([
  ['SCRAM-SHA-256', 'sha256'],
  ['SCRAM-SHA-1', 'sha1'],
  ['SCRAM-SHA-512', 'sha512'],
]);
/** How servers say that the account's password is kept under another hash. */
const WORTH_ANOTHER = ['not-authorized', 'invalid-mechanism', 'mechanism-too-weak'];

/**
 * Tries each SCRAM mechanism once, `first` before the others, and returns the one that worked. PLAIN hands the server
 * the password, so it is used only where there is nothing else.
 */
export async function authenticate(stream: Stream, user: string, password: string, first?: string): Promise<string> {
  const offered = stream.features
    .getChild('mechanisms', NS)
    ?.getChildren('mechanism')
    .map((element) => element.getText());
  const scrams = [...SCRAM_HASHES.keys()].filter((name) => offered?.includes(name));
  const mechanisms = scrams.length === 0 && offered?.includes('PLAIN') ? ['PLAIN'] : scrams;
  let refused: ConnectionError | undefined;
  for (const mechanism of mechanisms.sort((a, b) => Number(b === first) - Number(a === first))) {
    try {
      await signIn(stream, mechanism, user, password);
      return mechanism;
    } catch (error) {
      const failure = ConnectionError.from(error);
      // A server may end the stream after one failure, and trying for ever would lock the account.
      if (!WORTH_ANOTHER.includes(failure.details.condition ?? ''))
        throw refused?.fault === 'password' ? refused : failure;
      if (refused?.fault !== 'password') refused = failure;
    }
  }
  throw refused ?? new ConnectionError('authentication', 'The server offers no way to sign in with a password.');
}

async function signIn(stream: Stream, mechanism: string, user: string, password: string): Promise<void> {
  const hash = SCRAM_HASHES.get(mechanism);
  const say = async (name: string, text: string): Promise<Element> => {
    const attrs = { xmlns: NS, mechanism: name === 'auth' ? mechanism : undefined };
    const answer = await stream.exchange(xml(name, attrs, Buffer.from(text).toString('base64')));
    if (answer.is('failure', NS)) throw refusal(answer);
    return answer;
  };
  const decode = (element: Element): string => Buffer.from(element.getText(), 'base64').toString();
  const unproven = new ConnectionError('authentication', 'The server did not prove that it knows your account.');

  let outcome: Element;
  if (!hash) {
    outcome = await say('auth', `\0${saslPrep(user)}\0${saslPrep(password)}`);
  } else {
    const scram = new Scram(hash, user, password);
    const challenge = await say('auth', scram.first());
    if (!challenge.is('challenge', NS)) throw unproven;
    outcome = await say('response', await scram.answer(decode(challenge)));
    if (!scram.isServerProof(decode(outcome))) throw unproven;
    // Some servers send their proof as one more challenge.
    if (outcome.is('challenge', NS)) outcome = await say('response', '');
  }
  if (!outcome.is('success', NS)) throw unproven;
  await stream.restart();
}

function refusal(failure: Element): ConnectionError {
  const condition = conditionOf(failure);
  if (condition === 'not-authorized')
    return new ConnectionError('password', 'The server refused this address and password.', { condition });
  const fault = condition === 'temporary-auth-failure' ? 'network' : 'authentication';
  return new ConnectionError(
    fault,
    `The server refused to sign you in: ${singleLine(childText(failure, 'text') ?? condition)}.`,
    { condition },
  );
}
