import path from 'node:path';
import type { Repository } from '../git/repository';

/** What belongs to a clone lies in its git directory, where every work tree, window and command finds it. */
export function storeFolderOf({ commonDir }: Repository): string {
  return path.join(commonDir, 'mercury');
}
