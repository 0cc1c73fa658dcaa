// The one gate between the user's changes and the wire: `ignore`, excluded branches and the radar's level.
import type { TreeChange } from '../../../git/changes/trees';
import type { LineFile } from '../../../xmpp/team/sheet';
import type { SharingRules } from '../../group/rules';
import { namesOf, type History } from '../history';
import type { RadarLevel } from '../shared-work';
import { NOTHING_HIDDEN, type Hidden } from './exclusion';

export interface Terms {
  readonly rules: SharingRules;
  readonly level: Exclude<RadarLevel, 'off'>;
}

/** A change that may be told of. */
export interface Disclosed extends TreeChange {
  /** Nothing but its name may be. */
  readonly isBare?: boolean;
  readonly edited?: number;
}

/** A rename across the edge of what is shared looks, from outside, like an addition or a deletion. */
export function disclose(
  changes: readonly TreeChange[],
  { rules }: Terms,
  hidden: Hidden = NOTHING_HIDDEN,
  times?: ReadonlyMap<string, number>,
): Disclosed[] {
  const isShared = (name: string): boolean => rules.sharesPath(name) && !hidden.paths.has(name);
  return changes.flatMap((change): Disclosed[] => {
    const { path, from, before, after } = change;
    const edited = times?.get(path) ?? times?.get(from ?? path);
    if (namesOf(change).every(isShared)) return [{ ...change, edited }];
    const halves: Disclosed[] =
      from === undefined
        ? [change]
        : [
            { path: from, before, after: undefined },
            { path, before: undefined, after },
          ];
    return halves
      .filter((half) => rules.sharesPath(half.path) && (!hidden.paths.has(half.path) || hidden.nameable.has(half.path)))
      .map((half) => ({ ...half, edited, isBare: half.after !== undefined }));
  });
}

/** With digests and line ranges, where those may be told. */
export async function describe(history: History, changes: readonly Disclosed[], { level }: Terms): Promise<LineFile[]> {
  const files = await history.detail(changes);
  return files.map((file, index) => {
    const { isBare, edited } = changes[index] ?? {};
    const { path, status, from, isBinary, mode } = file;
    if (isBare) return { path, status, edited };
    if (level === 'files') return { path, status, from, isBinary, mode, edited };
    return edited === undefined ? file : { ...file, edited };
  });
}
