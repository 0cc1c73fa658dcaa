// Arithmetic on the line ranges of changes. Pure.
import type { Hunk } from '../../git/changes/diffs';

/** git's rule: changes that overlap or touch conflict, unless they are the same change. */
export function collide(a: Hunk, b: Hunk): boolean {
  const touches = a.start <= b.start + b.removed && b.start <= a.start + a.removed;
  return (
    touches &&
    !(a.start === b.start && a.removed === b.removed && a.added === b.added && a.digest === b.digest && a.digest !== '')
  );
}

/** One change with the effect of `first` and then `second`. Where the two meet, the content is unknown. */
export function compose(first: readonly Hunk[], second: readonly Hunk[]): Hunk[] {
  // Both are laid on the lines of the version between them.
  let growth = 0;
  const earlier = first.map((hunk) => {
    const from = hunk.start + growth;
    growth += hunk.added - hunk.removed;
    return { hunk, from, to: from + hunk.added, isLater: false };
  });
  const later = second.map((hunk) => ({ hunk, from: hunk.start, to: hunk.start + hunk.removed, isLater: true }));
  const clusters: { from: number; to: number; parts: typeof later }[] = [];
  for (const part of [...earlier, ...later].sort((a, b) => a.from - b.from)) {
    const cluster = clusters.at(-1);
    if (cluster && part.from <= cluster.to) {
      cluster.to = Math.max(cluster.to, part.to);
      cluster.parts.push(part);
    } else clusters.push({ from: part.from, to: part.to, parts: [part] });
  }
  let shift = 0;
  return clusters.map(({ from, to, parts }) => {
    const growthBy = (isLater: boolean): number =>
      growthOf(parts.filter((part) => part.isLater === isLater).map(({ hunk }) => hunk));
    const start = from - shift;
    shift += growthBy(false);
    const digest = parts.length === 1 ? (parts[0]?.hunk.digest ?? '') : '';
    return {
      start,
      removed: to - from - growthBy(false),
      added: to - from + growthBy(true),
      digest,
    };
  });
}

/** Where a 0-based line of the old file is after `hunks`. A line that was replaced maps into its replacement. */
export function mapLine(line: number, hunks: readonly Hunk[]): number {
  let shift = 0;
  for (const { start, removed, added } of hunks) {
    if (line < start) break;
    if (line < start + removed) return start + shift + Math.min(line - start, Math.max(0, added - 1));
    shift += added - removed;
  }
  return line + shift;
}

/** Changes of two sides that overlap or touch, from the line `start` of the base up to `end`. */
export interface Clash {
  readonly start: number;
  readonly end: number;
  readonly mine: readonly Hunk[];
  readonly theirs: readonly Hunk[];
}

export function findClashes(mine: readonly Hunk[], theirs: readonly Hunk[]): Clash[] {
  const sided = [
    ...mine.map((hunk) => ({ hunk, side: 'mine' as const })),
    ...theirs.map((hunk) => ({ hunk, side: 'theirs' as const })),
  ];
  const clusters: { start: number; end: number; mine: Hunk[]; theirs: Hunk[] }[] = [];
  for (const { hunk, side } of sided.sort((a, b) => a.hunk.start - b.hunk.start)) {
    const last = clusters.at(-1);
    const cluster = last && hunk.start <= last.end ? last : { start: hunk.start, end: 0, mine: [], theirs: [] };
    if (cluster !== last) clusters.push(cluster);
    cluster.end = Math.max(cluster.end, hunk.start + hunk.removed);
    cluster[side].push(hunk);
  }
  return clusters.filter((cluster) => cluster.mine.some((own) => cluster.theirs.some((other) => collide(own, other))));
}

export function growthOf(hunks: readonly Hunk[]): number {
  return hunks.reduce((total, { added, removed }) => total + added - removed, 0);
}

/** What `whole` changes beyond `part`, counted in the lines that `part` leaves. Where the two meet, the content is unknown. */
export function subtract(whole: readonly Hunk[], part: readonly Hunk[]): Hunk[] {
  let growth = 0;
  const shared = new Set<number>();
  const undoing = part.map((hunk) => {
    const start = hunk.start + growth;
    growth += hunk.added - hunk.removed;
    if (whole.some((other) => other.start === hunk.start && !collide(other, hunk))) shared.add(start);
    return { start, removed: hunk.added, added: hunk.removed, digest: '' };
  });
  return compose(undoing, whole).filter(({ start }) => !shared.has(start));
}
