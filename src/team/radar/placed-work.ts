import type { Address } from '../../xmpp/core/address';
import type { SharedFile, SharedWork } from '../../xmpp/team/state';
import type { History } from './history';
import { compareWithTeammate, type Comparison, type OwnWork } from './overlaps';

/**
 * A push moves a teammate's base to a commit that is not here, and their lines can no longer be placed. A file that
 * they have not changed since is judged from their last state that could, so that its conflict does not seem solved.
 */
export class PlacedWork {
  private readonly latest = new Map<Address, SharedWork>();

  async compare(history: History, own: OwnWork, member: Address, work: SharedWork): Promise<Comparison> {
    if (work.files.length === 0) return { overlaps: [], marks: [] };
    const [found, placed] = [await compareWithTeammate(history, own, work), this.latest.get(member)];
    if (found.isPlaced && work.time >= (placed?.time ?? 0)) this.latest.set(member, work);
    const files = found.isPlaced ? [] : (placed?.files.filter((file) => holds(work.files, file)) ?? []);
    if (!placed || files.length === 0) return found;
    const kept = await compareWithTeammate(history, own, { ...placed, files });
    const changedSince = found.overlaps.filter(({ theirFile }) => !theirFile || !holds(files, theirFile));
    return { overlaps: [...kept.overlaps, ...changedSince], marks: kept.marks };
  }
}

function holds(files: readonly SharedFile[], { path, digest }: SharedFile): boolean {
  return digest !== undefined && files.some((file) => file.path === path && file.digest === digest);
}
