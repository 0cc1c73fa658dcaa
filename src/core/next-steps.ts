import type { ConnectionFault } from '../xmpp/core/errors';

/** What the user can do about each fault. */
export const NEXT_STEPS: Record<ConnectionFault, string> = {
  'bad-setting': 'Correct the setting.',
  'unknown-host': 'Check the domain of your address and your VPN, or name the server yourself.',
  refused: 'Check that the server runs, and that the port is right.',
  network: 'Check your network.',
  proxy: 'Check the setting http.proxy, or list the server in http.noProxy.',
  'no-tls': 'Ask the administrator to turn on TLS, or check the scheme and port of the server.',
  certificate: 'Give the certificate of your authority as the CA file, or trust this certificate by its fingerprint.',
  password: 'Check the address, and enter the password again.',
  authentication: 'Ask the administrator to offer SCRAM or PLAIN.',
  protocol: 'Check that this port belongs to an XMPP server.',
  replaced: 'Sign in again.',
  rejected: 'Check the address and the server, or ask the administrator.',
};
