// How the command line reports a connection that failed.
import { explainFault } from '../core/diagnosis';
import { NEXT_STEPS } from '../core/next-steps';
import type { ConnectionError } from '../xmpp/core/errors';
import { CliError, EXIT } from './terminal';

/** It has variables in place of settings, and keeps no fingerprints. */
export const SHELL_STEPS: typeof NEXT_STEPS = {
  ...NEXT_STEPS,
  proxy: 'Check MERCURY_PROXY or HTTPS_PROXY, or list the server in NO_PROXY.',
  'bad-setting': 'Correct MERCURY_SERVER or MERCURY_CA_FILE.',
  'unknown-host': 'Check the domain of your address and your VPN, or name the server in MERCURY_SERVER.',
  certificate: 'Set MERCURY_CA_FILE to the certificate of your authority, or to the server’s own if it is self-signed.',
};

export function exitCodeOf({ fault }: ConnectionError): number {
  if (fault === 'bad-setting') return EXIT.usage;
  return fault === 'password' || fault === 'authentication' ? EXIT.refused : EXIT.unreachable;
}

/** `consequence` tells the user what the failure leaves behind. */
export function failureOf(error: ConnectionError, consequence = ''): CliError {
  return new CliError(`${explainFault(error, SHELL_STEPS)} ${consequence}`.trim(), exitCodeOf(error));
}
