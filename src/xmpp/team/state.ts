// What a member publishes for a group: checkouts, work in progress and named values. See docs/protocol.md.
import { isTrue, readCount, readTime, writeTime, xml, type Element } from '../core/xml';
import { readHunks, STATUSES, writeHunks, type SharedHunk } from './hunks';
import { readSheetPart, writeSheetPart, type SheetPart } from './sheet-parts';
import { NS_MERCURY, readLabel, readPath, readRevision } from './values';

export interface Checkout {
  readonly path: string;
  readonly since: number;
  readonly note?: string;
}

export interface SharedFile {
  readonly path: string;
  readonly status: (typeof STATUSES)[number];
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
  /** It repeats a line of work, for readers that know none. */
  readonly isRepeat?: boolean;
}

export type TeamState =
  | { readonly kind: 'checkouts'; readonly files: readonly Checkout[] }
  | { readonly kind: 'work'; readonly work: SharedWork }
  | SheetPart
  | { readonly kind: 'properties'; readonly values: Readonly<Record<string, string>> };

const MAX_FILES = 2000;
/** The first release believes no longer list. */
export const MAX_HUNKS = 1000;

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
    case 'lines':
    case 'lines-page':
      return writeSheetPart(state);
    case 'work': {
      const { files, time, omitted, isRepeat, ...attrs } = state.work;
      return xml(
        'work',
        {
          xmlns,
          ...attrs,
          time: writeTime(time),
          omitted: omitted || undefined,
          repeat: isRepeat ? 'true' : undefined,
        },
        files.map(writeFile),
      );
    }
  }
}

function writeFile({ path, status, from, digest, isBinary, since, hunks }: SharedFile): Element {
  const binary = isBinary ? 'true' : undefined;
  return xml('file', { status, from, digest, binary, since: writeTime(since), lines: writeHunks(hunks) }, path);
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
        hunks: readHunks(attrs.lines, MAX_HUNKS),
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
          isRepeat: isTrue(element.attrs.repeat),
        },
      };
    }
    default:
      return readSheetPart(element);
  }
}
