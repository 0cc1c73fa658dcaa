// Differences between commits, as line ranges. The content of the lines goes no further than a hash.
import { createHash } from 'node:crypto';
import { DIFF_OPTIONS, parseChanges, type FileChange } from '../commits';
import type { Repository } from '../repository';

/** `removed` lines from the 0-based line `start` of the old file give way to `added` lines. */
export interface Hunk {
  readonly start: number;
  readonly removed: number;
  readonly added: number;
  /** Of the added lines. */
  readonly digest: string;
}

export type LineChanges = readonly Hunk[] | 'binary';

export async function readChanges(repository: Repository, from: string, to: string): Promise<FileChange[]> {
  if (from === to) return [];
  return parseChanges((await repository.git.text(['diff-tree', '--raw', ...DIFF_OPTIONS, from, to])).split('\0')).files;
}

/** The digest that a hunk has when it adds these lines. Each is in latin1, with its line end if it has one. */
export function digestOfLines(lines: readonly string[]): string {
  return digestOfRows(lines.map((line) => (line.endsWith('\n') ? `+${line}` : `+${line}\n\\`)).join(''));
}

function digestOfRows(text: string): string {
  return createHash('sha256').update(text, 'latin1').digest('hex').slice(0, 20);
}

export function blobPair({ oldBlob, blob }: Pick<FileChange, 'oldBlob' | 'blob'>): string {
  return `${oldBlob} ${blob}`;
}

/** Reads raw records, and the patches that follow them in the same order. */
export function parsePatches(output: Buffer): Map<string, LineChanges> {
  const text = output.toString('latin1');
  const boundary = text.indexOf('\0\0');
  const { files } = parseChanges(text.slice(0, Math.max(0, boundary)).split('\0'));
  const patches = `\n${text.slice(boundary + 2)}`.split('\ndiff --git ').slice(1);
  return new Map(
    files.length === patches.length
      ? files.map((file, index) => [blobPair(file), parsePatch(patches[index] ?? '')])
      : [],
  );
}

function parsePatch(patch: string): LineChanges {
  const hunks: Hunk[] = [];
  let line: number | undefined;
  let open: { start: number; removed: number; added: number; text: string } | undefined;
  let lastSign = '';
  for (const row of [...patch.split('\n'), '']) {
    const sign = row.charAt(0);
    if (line === undefined && row.startsWith('Binary files ')) return 'binary';
    if (line !== undefined && (sign === '-' || sign === '+')) {
      open ??= { start: line, removed: 0, added: 0, text: '' };
      if (sign === '+') open.text += `${row}\n`;
      open[sign === '+' ? 'added' : 'removed']++;
      if (sign === '-') line++;
    } else if (sign === '\\') {
      if (open && lastSign === '+') open.text += sign;
    } else {
      if (open)
        hunks.push({
          start: open.start,
          removed: open.removed,
          added: open.added,
          digest: digestOfRows(open.text),
        });
      open = undefined;
      const [, first, count] = /^@@ -(\d{1,9})(?:,(\d+))? /.exec(row) ?? [];
      if (first !== undefined) line = Math.max(0, Number(first) - (count === '0' ? 0 : 1));
      else if (line !== undefined) line++;
    }
    lastSign = sign;
  }
  return hunks;
}
