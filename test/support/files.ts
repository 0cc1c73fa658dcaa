import { randomBytes } from 'node:crypto';
import { Readable } from 'node:stream';

/** A file of random bytes, as a transfer takes it. */
export function randomFile(size, name = 'build.zip') {
  const bytes = randomBytes(size);
  const chunks = Array.from({ length: Math.ceil(size / 65_536) }, (_, at) =>
    bytes.subarray(at * 65_536, (at + 1) * 65_536),
  );
  return { name, size, bytes, open: () => Readable.from(chunks) };
}
