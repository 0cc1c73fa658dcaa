// RFC 7590: TLS, verified before anything is written over it.
import { X509Certificate } from 'node:crypto';
import { once } from 'node:events';
import net from 'node:net';
import tls from 'node:tls';
import { domainToASCII } from 'node:url';
import { DialError } from './dial-error';

export interface Trust {
  /** PEM certificates to trust beside the usual authorities. */
  readonly caFile?: string;
  /** The SHA-256 fingerprint of what the user chose to trust for this server: its certificate, or its authority's. */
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

const MAX_CHAIN = 8;
const SERVER_AUTHENTICATION = '1.3.6.1.5.5.7.3.1';

/** The peer's certificate, and then each one that claims to have issued the last. */
export function chainOf(socket: tls.TLSSocket): tls.PeerCertificate[] {
  const chain: tls.PeerCertificate[] = [];
  // A chain ends in a certificate that has no issuer, or is its own.
  const issuerOf = (certificate: Partial<tls.DetailedPeerCertificate>) => certificate.issuerCertificate;
  let next = socket.getPeerCertificate(true) as tls.DetailedPeerCertificate | undefined;
  while (next && !chain.includes(next) && chain.length < MAX_CHAIN) {
    chain.push(next);
    next = issuerOf(next);
  }
  return chain;
}

/** `chain` ends in a trusted authority. Anyone can show a copy of that, so each signature below it is checked. */
function faultOfChain(chain: readonly tls.PeerCertificate[], isNamed: boolean): string | undefined {
  const certificates = chain.map(({ raw }) => new X509Certificate(raw));
  for (const [index, certificate] of certificates.entries()) {
    const issuer = certificates[index + 1];
    if (issuer && !(issuer.ca && certificate.checkIssued(issuer) && certificate.verify(issuer.publicKey)))
      return 'UNABLE_TO_VERIFY_LEAF_SIGNATURE';
    if (Date.parse(certificate.validTo) < Date.now()) return 'CERT_HAS_EXPIRED';
    if (Date.parse(certificate.validFrom) > Date.now()) return 'CERT_NOT_YET_VALID';
  }
  if (chain[0]?.ext_key_usage?.includes(SERVER_AUTHENTICATION) === false) return 'INVALID_PURPOSE';
  return isNamed ? undefined : 'ERR_TLS_CERT_ALTNAME_INVALID';
}

/** Starts TLS on `socket`. The certificate must be `pinned` itself, or carry one of `names` and have a trusted authority. */
export async function secure(
  socket: net.Socket,
  names: readonly string[],
  ca: string[] | undefined,
  pinned?: string,
  protocol?: string,
): Promise<tls.TLSSocket> {
  const asciiNames = names.map((name) => domainToASCII(name) || name);
  const checkNames = (certificate: tls.PeerCertificate): Error | undefined => {
    const faults = asciiNames.map((name) => tls.checkServerIdentity(name, certificate));
    return faults.includes(undefined) ? undefined : faults[0];
  };
  const secured = tls.connect({
    socket,
    servername: asciiNames.slice(0, 1).find((name) => !net.isIP(name)),
    ALPNProtocols: protocol ? [protocol] : undefined,
    minVersion: 'TLSv1.2',
    ca,
    // The verdict is taken below, where a refusal can name the fingerprint.
    rejectUnauthorized: false,
    checkServerIdentity: (_, certificate) => checkNames(certificate),
  });
  const closed = (): void => void secured.emit('error', new Error('the connection closed during the TLS handshake'));
  // Each user of the socket adds its own listener. This one covers the moments between them.
  secured.on('error', () => undefined).once('close', closed);
  await once(secured, 'secureConnect');
  secured.off('close', closed);
  if (secured.authorized) return secured;
  const own = secured.getPeerCertificate();
  const fingerprint = own.fingerprint256;
  if (pinned && fingerprint === pinned) return secured;
  const chain = chainOf(secured);
  const pinnedAt = chain.findIndex(({ fingerprint256 }) => fingerprint256 === pinned);
  const isNamed = checkNames(own) === undefined;
  const code =
    pinned && pinnedAt >= 0 ? faultOfChain(chain.slice(0, pinnedAt + 1), isNamed) : String(secured.authorizationError);
  if (code === undefined) return secured;
  secured.destroy();
  const certificate = { fingerprint, reason: REASONS[code] ?? code, changed: pinned !== undefined };
  const verdict = certificate.changed ? 'has changed, and is not trusted' : 'is not trusted';
  throw new DialError(
    'certificate',
    `The certificate of ${names[0] ?? ''} ${verdict}: ${certificate.reason}.`,
    certificate,
  );
}
