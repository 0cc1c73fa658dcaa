// Differences between commits, as line ranges. The content of the lines goes no further than a hash.
import { createHash } from 'node:crypto';
import { DIFF_OPTIONS, parseChanges, type FileChange } from '../commits';
import type { RunOptions } from '../git';
import type { Repository } from '../repository';
import { literal } from '../work-files';

/** `removed` lines from the 0-based line `start` of the old file give way to `added` lines. */
export interface Hunk {
  readonly start: number;
  readonly removed: number;
  readonly added: number;
  /** Of the added lines. */
  readonly digest: string;
}

export type LineChanges = readonly Hunk[] | 'binary';

/** The algorithm that git merges with. Without a line of context, git trims the files first and may align them otherwise. */
const PATCH_OPTIONS = [
  '--patch',
  '--unified=1',
  '--histogram',
  '--no-indent-heuristic',
  '--no-ext-diff',
  '--no-textconv',
  '--no-color',
];
const FILES_PER_RUN = 100;

export async function readChanges(
  repository: Repository,
  from: string,
  to: string,
  options?: RunOptions,
): Promise<FileChange[]> {
  if (from === to) return [];
  return parseChanges(
    (await repository.git.text(['diff-tree', '--raw', ...DIFF_OPTIONS, from, to], options)).split('\0'),
  ).files;
}

/** By `blobPair`. Only edited and renamed files have lines to compare. */
export async function readLineChanges(
  repository: Repository,
  from: string,
  to: string,
  files: readonly FileChange[],
  options?: RunOptions,
): Promise<Map<string, LineChanges>> {
  const found = new Map<string, LineChanges>();
  for (let at = 0; at < files.length; at += FILES_PER_RUN) {
    const paths = files
      .slice(at, at + FILES_PER_RUN)
      .flatMap((file) => [file.path, ...(file.from === undefined ? [] : [file.from])]);
    const args = [
      '-c',
      'core.bigFileThreshold=4m',
      'diff-tree',
      '--raw',
      '--diff-filter=MR',
      ...PATCH_OPTIONS,
      ...DIFF_OPTIONS,
      from,
      to,
      '--',
      ...paths.map(literal),
    ];
    for (const [pair, changes] of parsePatches(await repository.git.bytes(args, options))) found.set(pair, changes);
  }
  return found;
}

export function blobPair({ oldBlob, blob }: FileChange): string {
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
          digest: createHash('sha256').update(open.text, 'latin1').digest('hex').slice(0, 20),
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
