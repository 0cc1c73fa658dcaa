// What a member publishes for a group: checkouts, work in progress and named values. See docs/protocol.md.
import { isTrue, readCount, readTime, writeTime, xml, type Element } from '../core/xml';
import { NS_MERCURY, readLabel, readPath, readRevision } from './values';

export interface Checkout {
  readonly path: string;
  readonly since: number;
  readonly note?: string;
}

/** `removed` lines from the 0-based line `start` of the base give way to `added` lines. */
export interface SharedHunk {
  readonly start: number;
  readonly removed: number;
  readonly added: number;
  readonly digest: string;
}

export interface SharedFile {
  readonly path: string;
  readonly status: 'added' | 'modified' | 'deleted' | 'renamed';
  readonly from?: string;
  readonly isBinary?: boolean;
  readonly digest?: string;
  readonly since: number;
  /** Absent when only file names are shared. */
  readonly hunks?: readonly SharedHunk[];
}

export interface SharedWork {
  readonly branch?: string;
  readonly base?: string;
  readonly time: number;
  /** The device to ask for a comparison. */
  readonly device?: string;
  readonly files: readonly SharedFile[];
  readonly omitted: number;
}

export type TeamState =
  | { readonly kind: 'checkouts'; readonly files: readonly Checkout[] }
  | { readonly kind: 'work'; readonly work: SharedWork }
  | { readonly kind: 'properties'; readonly values: Readonly<Record<string, string>> };

const STATUSES = ['added', 'modified', 'deleted', 'renamed'] as const;
const MAX_FILES = 2000;
const MAX_HUNKS = 1000;
const HUNK = /^(\d{1,9}),(\d{1,9}),(\d{1,9}),([0-9a-f]{0,16})$/;

export function writeTeamState(state: TeamState): Element {
  const xmlns = NS_MERCURY;
  switch (state.kind) {
    case 'checkouts':
      return xml(
        'checkouts',
        { xmlns },
        state.files.map(({ path, since, note }) => xml('file', { since: writeTime(since), note }, path)),
      );
    case 'properties':
      return xml(
        'properties',
        { xmlns },
        Object.entries(state.values).map(([name, value]) => xml('property', { name }, value)),
      );
    case 'work': {
      const { files, time, omitted, ...attrs } = state.work;
      return xml(
        'work',
        { xmlns, ...attrs, time: writeTime(time), omitted: omitted || undefined },
        files.map(writeFile),
      );
    }
  }
}

function writeFile({ path, isBinary, since, hunks, ...attrs }: SharedFile): Element {
  const lines = hunks?.map(({ start, removed, added, digest }) => `${start},${removed},${added},${digest}`).join(' ');
  return xml('file', { ...attrs, binary: isBinary ? 'true' : undefined, since: writeTime(since), lines }, path);
}

export function readTeamState(element: Element | undefined): TeamState | undefined {
  if (element?.getNS() !== NS_MERCURY) return undefined;
  const now = Date.now();
  const past = (text: string | undefined): number => Math.min(readTime(text) ?? now, now);
  const files = element
    .getChildren('file')
    .slice(0, MAX_FILES)
    .flatMap((file) => {
      const path = readPath(file.getText());
      return path ? [{ path, since: past(file.attrs.since), attrs: file.attrs }] : [];
    });
  switch (element.name) {
    case 'checkouts':
      return {
        kind: 'checkouts',
        files: files.map(({ path, since, attrs }) => ({ path, since, note: readLabel(attrs.note) })),
      };
    case 'properties':
      return {
        kind: 'properties',
        values: Object.fromEntries(
          element.getChildren('property').map((value) => [value.attrs.name ?? '', value.getText()]),
        ),
      };
    case 'work': {
      const { branch, base, time, device, omitted } = element.attrs;
      const shared = files.map(({ path, since, attrs }) => ({
        path,
        since,
        status: STATUSES.find((status) => status === attrs.status) ?? 'modified',
        from: readPath(attrs.from),
        isBinary: isTrue(attrs.binary),
        digest: readLabel(attrs.digest, 16),
        hunks: readHunks(attrs.lines),
      }));
      return {
        kind: 'work',
        work: {
          branch: readLabel(branch),
          base: readRevision(base),
          time: past(time),
          device: readLabel(device),
          files: shared,
          omitted: readCount(omitted) ?? 0,
        },
      };
    }
    default:
      return undefined;
  }
}

/** A list that is malformed or out of order is not believed in part. */
function readHunks(text: string | undefined): SharedHunk[] | undefined {
  const words = text?.split(' ').filter(Boolean);
  if (!words || words.length > MAX_HUNKS) return undefined;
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
