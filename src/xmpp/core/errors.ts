import { describeError } from '../../base/log';
import { singleLine } from '../../base/text';
import { DialError, type DialFault, type UntrustedCertificate } from '../../net/dial-error';
import { childText, xml, type Element } from './xml';

export type ConnectionFault =
  DialFault | 'no-tls' | 'password' | 'authentication' | 'protocol' | 'replaced' | 'rejected';

const PASSING_FAULTS: readonly ConnectionFault[] = ['proxy', 'unknown-host', 'refused', 'network', 'protocol'];

export class ConnectionError extends Error {
  constructor(
    readonly fault: ConnectionFault,
    message: string,
    readonly details: { certificate?: UntrustedCertificate; condition?: string } = {},
  ) {
    super(message);
  }

  static from(error: unknown): ConnectionError {
    if (error instanceof ConnectionError) return error;
    if (!(error instanceof DialError)) return new ConnectionError('network', describeError(error));
    return new ConnectionError(error.fault, error.message, { certificate: error.certificate });
  }

  with(...sentences: string[]): ConnectionError {
    return new ConnectionError(this.fault, [this.message, ...sentences].join(' '), this.details);
  }

  /** Trying again cannot help until a person has acted. */
  get isFatal(): boolean {
    return !PASSING_FAULTS.includes(this.fault);
  }
}

const EXPLANATIONS: Record<string, string> = {
  'service-unavailable': 'the address does not exist, or does not accept this',
  'remote-server-not-found': 'their server was not found',
  'remote-server-timeout': 'no answer came in time',
  'recipient-unavailable': 'they are not available',
  'item-not-found': 'it does not exist',
  'feature-not-implemented': 'the server does not support this',
  'resource-constraint': 'the server is out of room for it',
  'registration-required': 'only members may enter',
  'not-authorized': 'a password or permission is needed',
  'not-allowed': 'the server does not allow it',
  'not-acceptable': 'the server does not accept it',
  'policy-violation': 'it goes against a limit of the server',
  forbidden: 'you are not permitted to do this',
  conflict: 'the name is taken',
  offline: 'Mercury is not connected',
};

const NS_STANZAS = 'urn:ietf:params:xml:ns:xmpp-stanzas';

/** RFC 6120 section 8.3. The condition `offline` is Mercury's own: the stanza has no session to travel in. */
export class StanzaError extends Error {
  constructor(
    readonly condition: string,
    text?: string,
  ) {
    super(text ? singleLine(text) : (EXPLANATIONS[condition] ?? singleLine(condition, 60)));
  }

  static readonly timeout = (): StanzaError => new StanzaError('remote-server-timeout');

  static of(stanza: Element): StanzaError {
    const error = stanza.getChild('error');
    return new StanzaError(conditionOf(error), childText(error, 'text'));
  }

  toElement(): Element {
    const type = this.condition === 'bad-request' ? 'modify' : this.condition === 'forbidden' ? 'auth' : 'cancel';
    return xml('error', { type }, xml(this.condition, { xmlns: NS_STANZAS }));
  }
}

export function hasCondition(error: unknown, ...conditions: string[]): boolean {
  return error instanceof StanzaError && conditions.includes(error.condition);
}

/** A `catch` handler that turns the named conditions into undefined, and passes on the rest. */
export function tolerate(...conditions: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!hasCondition(error, ...conditions)) throw error;
  };
}

export function conditionOf(error: Element | undefined): string {
  return (
    error
      ?.getChildElements()
      .find((child) => child.getName() !== 'text')
      ?.getName() ?? 'undefined-condition'
  );
}

/** RFC 6120 section 4.9. A redirect is not followed: it would let a server pick where credentials go. */
export function streamError(element: Element): ConnectionError {
  const condition = conditionOf(element);
  const text = singleLine(childText(element, 'text') ?? condition);
  switch (condition) {
    case 'conflict':
      return new ConnectionError('replaced', 'Another session took the place of this one.');
    case 'host-unknown':
    case 'host-gone':
      return new ConnectionError('rejected', 'The server does not serve the domain of your address.');
    case 'see-other-host':
      return new ConnectionError(
        'rejected',
        `The server points to ${singleLine(childText(element, condition) ?? '', 80)}. If you trust that host, give it as your server.`,
      );
    case 'not-authorized':
      return new ConnectionError('rejected', `The server ended the session: ${text}.`);
    default:
      return new ConnectionError('network', `The server ended the connection: ${text}.`, { condition });
  }
}
