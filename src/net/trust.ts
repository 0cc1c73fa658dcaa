// RFC 7590: TLS, verified before anything is written over it.
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { domainToASCII } from 'node:url';
import { DialError } from './dial-error';

export interface Trust {
  /** PEM certificates to trust beside the usual authorities. */
  readonly caFile?: string;
  /** The SHA-256 fingerprint of a certificate that the user chose to trust for this server. */
  readonly fingerprint?: string;
}

const REASONS: Record<string, string> = {
  DEPTH_ZERO_SELF_SIGNED_CERT: 'it is self-signed',
  SELF_SIGNED_CERT_IN_CHAIN: 'its authority is not known here',
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: 'its authority is not known here',
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: 'its authority is not known here',
  CERT_HAS_EXPIRED: 'it has expired',
  CERT_NOT_YET_VALID: 'it is not valid yet',
  ERR_TLS_CERT_ALTNAME_INVALID: 'it was issued for another name',
};

/** Starts TLS on `socket`. The certificate must carry one of `names`, or have the fingerprint `pinned`. */
export async function secure(
  socket: net.Socket,
  names: readonly string[],
  ca: string[] | undefined,
  pinned?: string,
  protocol?: string,
): Promise<tls.TLSSocket> {
  const asciiNames = names.map((name) => domainToASCII(name) || name);
  const secured = tls.connect({
    socket,
    servername: asciiNames.slice(0, 1).find((name) => !net.isIP(name)),
    ALPNProtocols: protocol ? [protocol] : undefined,
    minVersion: 'TLSv1.2',
    ca,
    // The verdict is taken below, where a refusal can name the fingerprint.
    rejectUnauthorized: false,
    checkServerIdentity: (_, certificate) => {
      const faults = asciiNames.map((name) => tls.checkServerIdentity(name, certificate));
      return faults.includes(undefined) ? undefined : faults[0];
    },
  });
  const closed = (): void => void secured.emit('error', new Error('the connection closed during the TLS handshake'));
  // Each user of the socket adds its own listener. This one covers the moments between them.
  secured.on('error', () => undefined).once('close', closed);
  await once(secured, 'secureConnect');
  secured.off('close', closed);
  const fingerprint = secured.getPeerCertificate().fingerprint256;
  if (secured.authorized || (pinned && fingerprint === pinned)) return secured;
  const code = String(secured.authorizationError);
  secured.destroy();
  const certificate = { fingerprint, reason: REASONS[code] ?? code, changed: pinned !== undefined };
  const verdict = certificate.changed ? 'has changed, and is not trusted' : 'is not trusted';
  throw new DialError(
    'certificate',
    `The certificate of ${names[0] ?? ''} ${verdict}: ${certificate.reason}.`,
    certificate,
  );
}
