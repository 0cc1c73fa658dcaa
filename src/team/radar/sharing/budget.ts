// Cuts the views of a sheet to size.
import { LIMITS, type FolderMove, type LineFile, type LineView } from '../../../xmpp/team/sheet';
import { namesOf, type Base, type History } from '../history';
import { abbreviate } from '../shared-work';
import type { Demand } from './demand';
import { describe, type Disclosed, type Terms } from './disclosure';

export interface Draft {
  readonly base: Base;
  readonly changes: readonly Disclosed[];
  readonly moves: readonly FolderMove[];
  readonly demand: Demand;
  /** How many files that nobody else touches are worth telling. */
  readonly spare: number;
  /** It only amends another view, which accounts for what is left out. */
  readonly isAmendment?: boolean;
}

/** In bytes on the wire. Each part has its own share, so that a teammate's edit does not reshuffle the rest. */
const BUDGET = { unasked: 24 * 1024, contested: 72 * 1024, names: 24 * 1024 };
const BYTES = { file: 26, pathCharacter: 0.25, hunk: 8, name: 4.5 };
const FILES_AT_ONCE = 50;

function sizeOf({ path, from = '', hunks = [] }: LineFile): number {
  return BYTES.file + (path.length + from.length) * BYTES.pathCharacter + hunks.length * BYTES.hunk;
}

/** The latest edits first, and otherwise as they are. */
export function editsFirst(changes: readonly Disclosed[]): Disclosed[] {
  return changes.toSorted((a, b) => (b.edited ?? 0) - (a.edited ?? 0));
}

/** Earlier drafts are served first. `share` scales the budget. */
export async function fitViews(
  history: History,
  drafts: readonly Draft[],
  terms: Terms,
  share: number,
): Promise<Map<Draft, LineView>> {
  const listed = new Map(drafts.map((draft) => [draft, new Map<string, LineFile>()]));
  const spend = async (
    budget: number,
    choose: (draft: Draft) => readonly Disclosed[],
    isContested: boolean,
  ): Promise<void> => {
    let room = budget * share;
    for (const [draft, files] of listed) {
      const chosen = editsFirst(choose(draft).filter(({ path }) => !files.has(path))).slice(
        0,
        isContested ? undefined : draft.spare,
      );
      for (let at = 0; at < chosen.length && room > 2 * BYTES.file; at += FILES_AT_ONCE) {
        for (const whole of await describe(history, chosen.slice(at, at + FILES_AT_ONCE), terms)) {
          const fits = sizeOf(whole) <= room && (whole.hunks?.length ?? 0) <= LIMITS.hunks;
          const file = fits ? whole : { ...whole, hunks: undefined };
          if ((!fits && !isContested) || sizeOf(file) > room) continue;
          room -= sizeOf(file);
          files.set(file.path, file);
        }
      }
    }
  };
  // One question to git then serves an edit at every base.
  const edited = drafts.flatMap(({ changes }) => changes.filter((change) => change.edited));
  await history.detail(editsFirst(edited).slice(0, FILES_AT_ONCE));
  await spend(BUDGET.unasked, ({ changes }) => changes, false);
  await spend(BUDGET.contested, ({ changes, demand }) => changes.filter((change) => demand.has(change)), true);
  let room = (BUDGET.names * share) / BYTES.name;
  const views = new Map<Draft, LineView>();
  for (const [draft, files] of listed) {
    const { base, changes, moves, demand, isAmendment } = draft;
    const omitted = isAmendment ? 0 : changes.length - files.size;
    const all = new Set(omitted > 0 ? changes.flatMap(namesOf).map((name) => history.hashOfName(name)) : []);
    // Where the names do not fit, it is enough to say which of the others' files are not among them.
    const isNamed = all.size <= Math.min(room, draft.spare * 10);
    const hashes = isNamed
      ? all
      : new Set([...demand.hashes].filter((hash) => !all.has(hash)).slice(0, Math.floor(room)));
    if (omitted > 0) room -= hashes.size;
    views.set(draft, {
      base: base.commits.map(abbreviate),
      files: [...files.values()],
      moves: moves.slice(0, LIMITS.moves),
      omitted,
      names: omitted > 0 && isNamed ? hashes : undefined,
      spared: omitted > 0 && !isNamed ? hashes : undefined,
    });
  }
  return views;
}
