import { Debouncer } from '../../../base/async';
import { anyOf, Emitter, type Event } from '../../../base/emitter';
import { Owner } from '../../../base/lifecycle';
import type { StoreFolder } from '../../../store/folder';
import type { TeamState } from '../../../xmpp/team/state';
import type { AccountServices } from '../../account-services';
import type { Membership } from '../../group/membership';
import { SharingRules } from '../../group/rules';
import type { PublishedState } from '../../state/published-state';
import type { History } from '../history';
import type { Ledger } from '../own/ledger';
import type { OwnLine } from '../own/line';
import type { Reading } from '../own/own-lines';
import { today, type RadarLevel } from '../shared-work';
import { Broadcast, type Listeners } from './broadcast';
import { isLookedAfter, type Duty } from './duty';
import type { Team } from './team';
import { Windows } from './windows';

export interface PublisherParts {
  readonly folder: StoreFolder;
  readonly membership: Membership;
  readonly published: PublishedState;
  readonly ledger: Ledger;
  readonly team: Team;
  readonly level: () => RadarLevel;
  /** The names of the work trees that this process has open, sorted. */
  readonly openNames: () => string[];
  readonly answersRequests: boolean;
}

/** How long the first sheet waits for those of the others. */
const LISTENING_MS = 2000;

/** Decides whether this process publishes, on which terms, and for which of the clone's lines of work. */
export class Publisher extends Owner {
  /** There may be something else to publish, though the user's work is the same. */
  readonly onDidChange: Event<void>;

  private readonly listened = new Emitter();
  private readonly listening = this.own(new Debouncer(() => this.listened.fire(), LISTENING_MS));
  private readonly windows: Windows;
  private broadcast: Broadcast | undefined;
  private termsKey: string | undefined;
  private planned: { readonly reading: Reading; readonly listeners: Listeners; readonly key: string } | undefined;

  constructor(
    private readonly services: AccountServices,
    private readonly parts: PublisherParts,
  ) {
    super();
    this.windows = this.own(new Windows(parts.folder));
    this.onDidChange = anyOf(this.windows.onDidChange, this.listened.event);
    this.own({ dispose: () => this.endBroadcast() });
  }

  start(): void {
    this.own(this.services.presence.onDidBecomeReady(this.listening.schedule));
    this.listening.schedule();
  }

  /** The names of the work trees that other windows have open. */
  get claimed(): readonly string[] {
    return this.duty.claimed;
  }

  /** The line whose version of a file teammates have been told of, and may ask to see. */
  async lineOffering(path: string, id: string | undefined): Promise<OwnLine | undefined> {
    return this.broadcast?.lineOffering(path, id);
  }

  /** What was said under other terms is taken down at once. */
  reviewTerms(): void {
    const { membership, ledger } = this.parts;
    const { group, account, isPaused } = membership;
    const level = this.parts.level();
    const hasConsent = ledger.hasConsent(account, group?.id);
    const key = JSON.stringify([group?.id, group?.branches, group?.ignore, isPaused, level, hasConsent]);
    const isOff = group !== undefined && level === 'off';
    if (key !== this.termsKey && (this.termsKey !== undefined || isOff)) this.withdraw();
    this.termsKey = key;
  }

  async publish(history: History, reading: Reading, merged: readonly string[]): Promise<void> {
    const { presence } = this.services;
    const { membership, published, ledger, team } = this.parts;
    const isOn = !membership.isPaused && this.parts.level() !== 'off';
    await this.windows.enter(this.parts.openNames(), isOn && presence.isOnline);

    const { group, account } = membership;
    const level = this.parts.level();
    if (this.isDisposed() || group?.id !== history.salt) return;
    if (membership.isPaused || level === 'off') return this.withdraw();
    // A sheet that is made before the others' have been read lacks what the last one told them.
    if (!presence.isOnline || (!published.isRead && this.listening.isPending)) return;

    const { planned } = this;
    const listeners = team.listeners(merged);
    const keyOf = (duty: Duty): string => JSON.stringify([duty, today()]);
    if (planned?.reading === reading && planned.listeners === listeners && planned.key === keyOf(this.duty)) return;
    const duty = this.currentDuty();
    this.planned = { reading, listeners, key: keyOf(duty) };
    this.broadcast ??= new Broadcast(
      history,
      ledger,
      { rules: SharingRules.of(group), level, hasConsent: ledger.hasConsent(account, group.id) },
      (items, plannedFor) => this.hand(items, plannedFor),
    );
    await this.broadcast.update(reading, listeners, duty);
  }

  /** What has been published stays. */
  endBroadcast(): void {
    this.broadcast?.dispose();
    this.broadcast = undefined;
    this.planned = undefined;
  }

  /** Another window then speaks for the clone. */
  leave(): Promise<void> {
    return this.windows.leave();
  }

  private withdraw(): void {
    this.endBroadcast();
    this.hand(new Map(), this.duty);
  }

  /**
   * Publishing takes time. A window that has opened meanwhile keeps its items, and so does one that has closed, until
   * its lines have been planned for here.
   */
  private hand(items: ReadonlyMap<string, TeamState>, plannedFor: Duty): void {
    this.parts.published.setRadar(
      items,
      (slot) => isLookedAfter(slot, plannedFor) || isLookedAfter(slot, this.currentDuty()),
    );
  }

  /** For a decision that must not rest on a file event having come. */
  private currentDuty(): Duty {
    this.windows.refresh();
    return this.duty;
  }

  private get duty(): Duty {
    const { others, spokesman } = this.windows;
    const open = this.parts.openNames();
    return {
      open,
      device: this.parts.answersRequests ? this.services.xmpp.connection.resource : undefined,
      // Two windows on one work tree write the same items, so they must say the same.
      speaksForRest: !spokesman || spokesman[0] === open[0],
      others: others.filter(({ isPublishing }) => isPublishing).map(({ workTrees }) => workTrees),
      claimed: others.flatMap(({ workTrees }) => workTrees),
    };
  }
}
