import type { Disposable } from '../../../base/lifecycle';
import { Memo } from '../../../base/memo';
import { writeSheet, type SharedLine } from '../../../xmpp/team/sheet';
import type { TeamState } from '../../../xmpp/team/state';
import type { Base, History } from '../history';
import type { Ledger } from '../own/ledger';
import type { OwnLine } from '../own/line';
import type { Reading } from '../own/own-lines';
import { Demand } from './demand';
import { disclose, type Terms } from './disclosure';
import { sheetSlot, workSlot, type Duty } from './duty';
import { Exclusion } from './exclusion';
import { SheetItems, WorkItems } from './pacing';
import { baseForRelease, planPlainWork, pushedBase, type PlainWork } from './plain-work';
import { planSheet, type SharedOwnLine } from './plan';

export interface BroadcastTerms extends Terms {
  /** Without it, only the unpushed work of open work trees is shared, as the first release had it. */
  readonly hasConsent: boolean;
}

export interface Listeners {
  readonly lines: readonly SharedLine[];
  /** Those of them that came from the first release. */
  readonly plainLines: readonly SharedLine[];
  /** Someone publishes nothing, so neither their release nor their main is known. */
  readonly hasSilent: boolean;
  readonly needsPlainWork: boolean;
  readonly merged: readonly string[];
}

const MAX_REPEATED_LINES = 8;

/** Publishes the user's lines of work under one set of terms. When those change, it is replaced with all that it has said. */
export class Broadcast implements Disposable {
  private readonly exclusion: Exclusion;
  private readonly sheetItems = new SheetItems(() => this.hand());
  private readonly workItems = new WorkItems(() => this.hand());
  private readonly pushed = new Memo<Promise<string>>(10);
  private told: readonly SharedOwnLine[] = [];
  private duty: Duty | undefined;
  private isEnded = false;

  constructor(
    private readonly history: History,
    private readonly ledger: Ledger,
    private readonly terms: BroadcastTerms,
    private readonly onItems: (items: ReadonlyMap<string, TeamState>, duty: Duty) => void,
  ) {
    this.exclusion = new Exclusion(history, ledger, terms.rules);
  }

  /** What has been published stays. */
  dispose(): void {
    this.isEnded = true;
    this.sheetItems.dispose();
    this.workItems.dispose();
  }

  /** The line whose version of a file teammates have been told of, and may ask to see. */
  async lineOffering(path: string, id: string | undefined): Promise<OwnLine | undefined> {
    const asked = this.told.filter(({ line }) => line.id === id);
    for (const { line, hidden } of asked.length > 0 ? asked : this.told) {
      const base = this.terms.hasConsent ? line.fork : await this.pushedBaseOf(line);
      const changes = disclose(await this.history.changes(base, line.version), this.terms, hidden);
      if (!hidden.paths.has(path) && changes.some((change) => change.path === path && change.after) && !this.isEnded)
        return line;
    }
    return undefined;
  }

  async update(reading: Reading, listeners: Listeners, duty: Duty): Promise<void> {
    const { rules, hasConsent } = this.terms;
    const claimed = new Set(duty.claimed);
    const isDuty = ({ isOpen, workTree }: OwnLine): boolean =>
      isOpen || (hasConsent && duty.speaksForRest && !(workTree && claimed.has(workTree.worktreeName)));
    const lines: SharedOwnLine[] = [];
    for (const line of reading.lines.filter((other) => isDuty(other) && rules.sharesBranch(other.source.branch))) {
      const hidden = await this.exclusion.hiddenIn(line, reading);
      // Not even the name of a branch goes out for work that is hidden whole.
      if (
        line.isOpen ||
        [...line.paths].some((path) => rules.sharesPath(path) && (!hidden.paths.has(path) || hidden.nameable.has(path)))
      )
        lines.push({ line, hidden });
    }
    this.told = lines;

    if (hasConsent) await this.updateSheet(reading, lines, listeners, duty);
    const works =
      !hasConsent || listeners.needsPlainWork
        ? await this.planWorks(reading, lines, listeners, duty)
        : new Map<string, PlainWork>();
    if (this.isEnded) return;
    this.duty = duty;
    this.workItems.set(works);
    this.hand();
  }

  private async updateSheet(
    { main }: Reading,
    lines: readonly SharedOwnLine[],
    listeners: Listeners,
    duty: Duty,
  ): Promise<void> {
    const { history, terms } = this;
    // A main that is on no remote may hold anything.
    const tellsMain =
      duty.speaksForRest && main?.nameOnRemote !== undefined && terms.rules.sharesBranch(main.nameOnRemote);
    const subject = { lines, main, tellsMain, merged: tellsMain ? listeners.merged : [] };
    const audience = { lines: listeners.lines, guesses: listeners.hasSilent ? this.ledger.mains.toReversed() : [] };
    // The budget rests on a guess at how well names compress.
    for (let share = 1; share > 0.001; share /= 2) {
      const records = writeSheet(await planSheet(history, subject, audience, terms, share));
      if (this.isEnded || this.sheetItems.set(sheetSlot(duty.open), records, duty.device)) return;
    }
  }

  private async planWorks(
    { main }: Reading,
    lines: readonly SharedOwnLine[],
    listeners: Listeners,
    { device }: Duty,
  ): Promise<Map<string, PlainWork>> {
    const { history, terms } = this;
    const demand = new Demand(history, terms.hasConsent ? listeners.plainLines : listeners.lines);
    const works = new Map<string, PlainWork & { time?: number }>();
    for (const shared of lines.slice(0, MAX_REPEATED_LINES)) {
      const { line } = shared;
      const base = terms.hasConsent
        ? await baseForRelease(history, line, listeners.plainLines, main)
        : await this.pushedBaseOf(line);
      const isHidden = base.commits.some((id) => shared.hidden.commits.has(id));
      const work = await planPlainWork(history, shared, isHidden ? line.fork : base, demand, terms);
      if (isHidden && !terms.hasConsent) continue;
      const slot = workSlot(line.workTree?.worktreeName ?? `branch ${line.source.branch ?? ''}`);
      works.set(slot, { ...work, device, isRepeat: terms.hasConsent, time: line.isOpen ? undefined : line.time });
    }
    return works;
  }

  private async pushedBaseOf({ head, fork }: OwnLine): Promise<Base> {
    const { history } = this;
    const id = head && (await this.pushed.get(`${history.epoch} ${head.id}`, () => pushedBase(history, head.id)));
    return (id ? await history.baseOf([id]) : undefined) ?? fork;
  }

  private hand(): void {
    const { duty } = this;
    if (!duty || this.isEnded) return;
    this.onItems(new Map([...this.sheetItems.items, ...this.workItems.items]), duty);
  }
}
