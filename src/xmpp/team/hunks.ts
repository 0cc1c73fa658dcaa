// How the wire spells a change of a file. See docs/radar-protocol.md.

export const STATUSES = ['added', 'modified', 'deleted', 'renamed'] as const;

/** `removed` lines from the 0-based line `start` of the base give way to `added` lines. */
export interface SharedHunk {
  readonly start: number;
  readonly removed: number;
  readonly added: number;
  readonly digest: string;
}

const HUNK = /^(\d{1,9}),(\d{1,9}),(\d{1,9}),([0-9a-f]{0,16})$/;

export function writeHunks(hunks: readonly SharedHunk[] | undefined): string | undefined {
  return hunks?.map(({ start, removed, added, digest }) => `${start},${removed},${added},${digest}`).join(' ');
}

/** A list that is malformed or out of order is not believed in part. */
export function readHunks(text: string | undefined, most: number): SharedHunk[] | undefined {
  const words = text?.split(' ').filter(Boolean);
  if (!words || words.length > most) return undefined;
  const hunks: SharedHunk[] = [];
  let end = 0;
  for (const word of words) {
    const [, start, removed, added, digest] = HUNK.exec(word) ?? [];
    if (digest === undefined || Number(start) < end) return undefined;
    hunks.push({ start: Number(start), removed: Number(removed), added: Number(added), digest });
    end = Number(start) + Number(removed);
  }
  return hunks;
}
