import { readIfPresent } from '../../platform/files';
import { parseReflog, type ReflogEntry } from '../refs/reflog';

export function readReflog(file: string): ReflogEntry[] | undefined {
  const text = readIfPresent(file);
  return text === undefined ? undefined : parseReflog(Buffer.from(text));
}
