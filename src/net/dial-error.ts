import { describeError, errorCode } from '../base/log';

export type DialFault = 'bad-setting' | 'unknown-host' | 'refused' | 'network' | 'proxy' | 'certificate';

export interface UntrustedCertificate {
  readonly fingerprint: string;
  readonly reason: string;
  /** The user had trusted another certificate for this server. */
  readonly changed: boolean;
}

export class DialError extends Error {
  constructor(
    readonly fault: DialFault,
    message: string,
    readonly certificate?: UntrustedCertificate,
  ) {
    super(message);
  }
}

export interface Target {
  readonly host: string;
  readonly port: number;
}

export function nameOfTarget({ host, port }: Target): string {
  return `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export function targetOf({ hostname, port }: URL, defaultPort: number): Target {
  return { host: hostname.replace(/^\[|\]$/g, ''), port: Number(port) || defaultPort };
}

export function explainSocketError(error: unknown, { host, port }: Target): DialError {
  if (error instanceof DialError) return error;
  const code = errorCode(error) ?? '';
  if (/^(ENOTFOUND|EAI_|ENODATA)/.test(code)) return new DialError('unknown-host', `The host ${host} was not found.`);
  if (code === 'ECONNREFUSED') return new DialError('refused', `${host} refused the connection on port ${port}.`);
  return new DialError('network', `The link to ${host} failed: ${describeError(error) || code}.`);
}
