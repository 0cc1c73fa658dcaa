import * as v from 'valibot';
import { Owner } from '../../base/lifecycle';
import { logFailure, type Log } from '../../base/log';
import { thisProcess, isKnownToRun } from '../../platform/processes';
import type { DocumentFormat } from '../../store/document';
import type { XmppClient } from '../../xmpp/client';
import { AccountDocument } from '../account-home';
import type { PresenceContainer } from '../container';

const FORMAT: DocumentFormat<{ activeWindows: string[]; lastActive: number }> = {
  name: 'idle.json',
  version: 1,
  isExpendable: true,
  schema: v.object({ activeWindows: v.array(v.string()), lastActive: v.number() }),
  empty: { activeWindows: [], lastActive: 0 },
};

/** Sets the user away once every window of the account has been idle for a while. */
export class IdleTracker extends Owner {
  private readonly windows: AccountDocument<typeof FORMAT.empty>;
  private isActive = false;
  private elsewhere = { isActive: false, lastActive: 0 };
  private timer: NodeJS.Timeout | undefined;

  /** `awayAfterMs` gives 0 for never. */
  constructor(
    xmpp: XmppClient,
    private readonly presence: PresenceContainer,
    private readonly awayAfterMs: () => number,
    private readonly log: Log,
  ) {
    super();
    const { home, windows: others } = presence;
    this.own(others.onDidFind((resource) => xmpp.windows.tell(resource, { isActive: this.isActive })));
    this.own(others.onDidChangeActivity(() => this.noteOtherMachines()));
    this.windows = this.own(new AccountDocument(home, FORMAT));
    this.own({ dispose: () => clearTimeout(this.timer) });
    this.own({ dispose: () => this.setActive(false) });
    this.own(this.windows.onDidChange(() => this.review()));
    this.own(
      home.onDidChange(() => {
        if (this.isActive) this.setActive(true);
      }),
    );
  }

  get idleSeconds(): number {
    const { lastActive } = this;
    const { activeWindows } = this.windows.value;
    const isAnyActive =
      this.isActive || this.elsewhere.isActive || lastActive === 0 || activeWindows.some(isKnownToRun);
    return isAnyActive ? 0 : Math.max(0, (Date.now() - lastActive) / 1000);
  }

  setActive(isActive: boolean): void {
    if (isActive !== this.isActive) this.presence.windows.tellAll({ isActive });
    this.isActive = isActive;
    this.windows
      .update(({ activeWindows }) => {
        const others = activeWindows.filter((window) => window !== thisProcess && isKnownToRun(window));
        return { activeWindows: isActive ? [...others, thisProcess] : others, lastActive: Date.now() };
      })
      .catch(logFailure(this.log, 'Other windows cannot be told that this one is in use'));
  }

  review(): void {
    clearTimeout(this.timer);
    const limit = this.awayAfterMs();
    const remaining = limit - this.idleSeconds * 1000;
    this.presence.me.setIdleSince(limit > 0 && remaining <= 0 ? this.lastActive : undefined);
    if (!this.isActive && limit > 0 && remaining > 0)
      this.timer = setTimeout(() => this.review(), Math.min(remaining, 3_600_000)).unref();
  }

  private get lastActive(): number {
    const { lastActive } = this.windows.value;
    // 0 is a program that has no window, and is never away.
    return lastActive && Math.max(lastActive, this.elsewhere.lastActive);
  }

  private noteOtherMachines(): void {
    const isActive = this.presence.windows.isAnyActive;
    if (isActive === this.elsewhere.isActive) return;
    this.elsewhere = { isActive, lastActive: Date.now() };
    this.review();
  }
}
