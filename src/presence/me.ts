import { sameJson } from '../base/collections';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import type { XmppClient } from '../xmpp/client';
import type { Status } from '../xmpp/contacts/presence';
import type { AccountHome } from './account-home';
import type { StatusChoice } from './windows/chosen-status';

/** The user's own presence. */
export class Me extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;

  private readonly otherPriorities = new Map<string, number>();
  private idleSince: number | undefined;
  private mode: 'hidden' | 'receiving' | 'observing' = 'hidden';
  private announced: unknown;

  constructor(
    private readonly xmpp: XmppClient,
    home: AccountHome,
    private readonly chosen: StatusChoice,
  ) {
    super();
    this.own(this.chosen.onDidChange(() => this.update()));
    this.own(xmpp.discovery.onDidChangeFeatures(() => this.announce(true)));
    this.own(
      xmpp.connection.onDidEndSession(() => {
        this.mode = 'hidden';
        this.otherPriorities.clear();
      }),
    );
    this.own(
      xmpp.presence.onDidChangeDevice(({ from, device }) => {
        if (from.address !== home.address || device?.isMercury) return;
        if (device) this.otherPriorities.set(device.resource, device.priority);
        else this.otherPriorities.delete(from.resource ?? '');
        this.announce(false);
      }),
    );
  }

  /** As others see it. */
  get status(): Status {
    const { availability, message } = this.chosen.value;
    return {
      availability: availability === 'available' && this.idleSince !== undefined ? 'away' : availability,
      message,
    };
  }

  setStatus(status: Status): void {
    this.chosen.choose(status);
  }

  setIdleSince(time: number | undefined): void {
    if (time === this.idleSince) return;
    this.idleSince = time;
    this.update();
  }

  /** An observer sees presence and takes no messages, so those that wait for the user stay on the server. */
  appear(mode: 'receiving' | 'observing'): void {
    this.mode = mode;
    this.announce(true);
  }

  private update(): void {
    this.announce(false);
    this.changed.fire();
  }

  private announce(always: boolean): void {
    if (this.mode === 'hidden') return;
    // Events are not copied between devices, and servers deliver to the highest priority. A tie gets them to both.
    const priority = this.mode === 'observing' ? -1 : Math.max(0, ...this.otherPriorities.values());
    const presence = [this.status, priority, this.idleSince] as const;
    if (!always && sameJson(presence, this.announced)) return;
    this.announced = presence;
    this.xmpp.presence.announce(...presence);
  }
}
