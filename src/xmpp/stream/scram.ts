// RFC 5802 and RFC 7677: SCRAM, on Node's own cryptography.
import { createHash, createHmac, pbkdf2, randomBytes } from 'node:crypto';
import { promisify } from 'node:util';
import { ConnectionError } from '../core/errors';

/** A hostile count would keep a core busy for minutes. */
const MAX_ITERATIONS = 5_000_000;

/** RFC 4013's mappings and normalisation. The server refuses what the profile prohibits. */
export function saslPrep(text: string): string {
  return text
    .replace(/[\u00a0\u1680\u2000-\u200a\u202f\u205f\u3000]/g, ' ')
    .replace(/[\u00ad\u1806\u200b\u200c\u2060\ufeff]|\u200d|\u034f|[\u180b-\u180d]|[\ufe00-\ufe0f]/g, '')
    .normalize('NFKC');
}

export class Scram {
  private readonly firstBare: string;
  private expectedProof: string | undefined;

  constructor(
    private readonly hash: string,
    user: string,
    private readonly password: string,
    private readonly nonce = randomBytes(18).toString('base64'),
  ) {
    this.firstBare = `n=${saslPrep(user).replaceAll('=', '=3D').replaceAll(',', '=2C')},r=${nonce}`;
  }

  first(): string {
    return `n,,${this.firstBare}`;
  }

  async answer(challenge: string): Promise<string> {
    const [, nonce = '', salt = '', count] = /^r=([^,]+),s=([^,]+),i=(\d+)/.exec(challenge) ?? [];
    const iterations = Number(count);
    if (!nonce.startsWith(this.nonce) || nonce === this.nonce || !(iterations >= 1 && iterations <= MAX_ITERATIONS)) {
      throw new ConnectionError('authentication', 'The server sent an invalid sign-in challenge.');
    }
    const length = createHash(this.hash).digest().length;
    const salted = await promisify(pbkdf2)(
      saslPrep(this.password),
      Buffer.from(salt, 'base64'),
      iterations,
      length,
      this.hash,
    );
    const sign = (key: Buffer, text: string): Buffer => createHmac(this.hash, key).update(text).digest();
    const final = `c=biws,r=${nonce}`;
    const transcript = `${this.firstBare},${challenge},${final}`;
    const clientKey = sign(salted, 'Client Key');
    const signature = sign(createHash(this.hash).update(clientKey).digest(), transcript);
    this.expectedProof = `v=${sign(sign(salted, 'Server Key'), transcript).toString('base64')}`;
    return `${final},p=${Buffer.from(clientKey.map((byte, index) => byte ^ signature.readUInt8(index))).toString('base64')}`;
  }

  isServerProof(text: string): boolean {
    return text.split(',', 1)[0] === this.expectedProof;
  }
}
