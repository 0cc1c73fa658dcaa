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

export interface ComposedHunk extends Hunk {
  /** Whether the second change had a part in it. */
  readonly isLater: boolean;
}

/** One change with the effect of `first` and then `second`. Where the two meet, the content is unknown. */
export function compose(first: readonly Hunk[], second: readonly Hunk[]): ComposedHunk[] {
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
    const growthOf = (isLater: boolean): number =>
      parts.reduce((total, part) => total + (part.isLater === isLater ? part.hunk.added - part.hunk.removed : 0), 0);
    const start = from - shift;
    shift += growthOf(false);
    const digest = parts.length === 1 ? (parts[0]?.hunk.digest ?? '') : '';
    return {
      start,
      removed: to - from - growthOf(false),
      added: to - from + growthOf(true),
      digest,
      isLater: parts.some(({ isLater }) => isLater),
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
