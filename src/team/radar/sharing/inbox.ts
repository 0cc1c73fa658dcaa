import { sameJson } from '../../../base/collections';
import type { Address } from '../../../xmpp/core/address';
import { lineOfKey, readSheet, type Sheet, type SharedLine } from '../../../xmpp/team/sheet';
import { splitRecords, unpackPages, type SheetHead } from '../../../xmpp/team/sheet-parts';
import type { SharedWork, TeamState } from '../../../xmpp/team/state';
import { DORMANT_MS, EXPIRY_MS } from '../shared-work';
import { asLine } from './plain-work';

export interface ReceivedLine {
  readonly item: string;
  readonly line: SharedLine;
  /** When it was published. */
  readonly time: number;
  readonly device?: string;
  /** It came as a `work` item. */
  readonly isUnpushedOnly: boolean;
}

export interface MemberWork {
  readonly lines: readonly ReceivedLine[];
  readonly merged: readonly string[];
  /** `silent` publishes nothing, and `plain` some `work` that repeats no line. */
  readonly form: 'silent' | 'plain' | 'sheets';
  /** The pages of a sheet are missing or damaged. */
  readonly isArriving: boolean;
}

interface Decoded {
  readonly state: TeamState;
  readonly sheet: Sheet;
  readonly records?: ReadonlyMap<string, unknown>;
  readonly pages?: { readonly ids: string; readonly records: ReadonlyMap<string, unknown> };
}

/** Turns the items that members publish into lines of work. An item is decoded once. */
export class Inbox {
  private readonly decoded = new Map<Address, Map<string, Decoded>>();

  read(member: Address, items: ReadonlyMap<string, TeamState>, isOnline: boolean): MemberWork {
    const [earlier, decoded] = [this.decoded.get(member), new Map<string, Decoded>()];
    this.decoded.set(member, decoded);
    const work = {
      lines: [] as ReceivedLine[],
      merged: [] as string[],
      form: 'silent' as MemberWork['form'],
      isArriving: false,
    };
    for (const [item, state] of items) {
      if (state.kind !== 'lines' && (state.kind !== 'work' || state.work.isRepeat)) continue;
      const known = earlier?.get(item);
      const fresh =
        known?.state === state
          ? known
          : state.kind === 'lines'
            ? decodeSheet(state, items, known)
            : decodeWork(item, state, known);
      const usable = fresh ?? known;
      if (usable) decoded.set(item, usable);
      const { time, device }: SheetHead | SharedWork = state.kind === 'lines' ? state : state.work;
      const isUnpushedOnly = state.kind === 'work';
      if (work.form !== 'plain') work.form = isUnpushedOnly ? 'plain' : 'sheets';
      if (!isOnline && Date.now() - time >= EXPIRY_MS) continue;
      work.isArriving ||= !fresh;
      work.merged.push(...(usable?.sheet.merged ?? []));
      for (const line of usable?.sheet.lines ?? [])
        if (line.kind === 'open' || line.kind === 'main' || Date.now() - line.time < DORMANT_MS)
          work.lines.push({ item, line, time, device, isUnpushedOnly });
    }
    return work;
  }
}

function decodeWork(item: string, state: Extract<TeamState, { kind: 'work' }>, earlier: Decoded | undefined): Decoded {
  return { state, sheet: { lines: [asLine(item, state.work, earlier?.sheet.lines[0])], merged: [] } };
}

function decodeSheet(
  state: SheetHead,
  items: ReadonlyMap<string, TeamState>,
  earlier: Decoded | undefined,
): Decoded | undefined {
  const ids = state.pages.join();
  const all = [...items.values()].filter((item) => item.kind === 'lines-page');
  const parts = state.pages.flatMap((id) => all.find((page) => page.id === id) ?? []);
  let paged = ids === '' ? new Map<string, unknown>() : earlier?.pages?.ids === ids ? earlier.pages.records : undefined;
  if (!paged && parts.length === state.pages.length) paged = unpackPages(parts);
  const amendments = splitRecords(state.records);
  if (!paged || !amendments) return undefined;
  const records = paged.size === 0 ? amendments : new Map([...paged, ...amendments]);
  return { state, records, sheet: readAgain(records, earlier), pages: { ids, records: paged } };
}

/** What has not changed stays the same object, so that it is neither checked nor compared again. */
function readAgain(records: Map<string, unknown>, earlier: Decoded | undefined): Sheet {
  if (!earlier?.records) return readSheet(records);
  const changed = new Set<string>();
  for (const key of earlier.records.keys()) if (!records.has(key)) changed.add(lineOfKey(key));
  for (const [key, value] of records) {
    const before = earlier.records.get(key);
    if (before === value || sameJson(before, value)) records.set(key, before);
    else changed.add(lineOfKey(key));
  }
  return readSheet(
    records,
    new Map(earlier.sheet.lines.filter(({ id }) => !changed.has(id)).map((line) => [line.id, line])),
  );
}
