import * as v from 'valibot';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { logFailure, reportFailure, type Log } from '../../base/log';
import { singleLine } from '../../base/text';
import type { DocumentFormat } from '../../store/document';
import type { XmppClient } from '../../xmpp/client';
import type { Status } from '../../xmpp/contacts/presence';
import type { ChosenStatus } from '../../xmpp/team/windows';
import { AccountDocument, type AccountHome } from '../account-home';
import type { OtherWindows } from './other-windows';

const FORMAT: DocumentFormat<ChosenStatus> = {
  name: 'status.json',
  version: 1,
  schema: v.object({
    availability: v.picklist(['available', 'away', 'dnd']),
    message: v.optional(v.string()),
    chosenAt: v.optional(v.number()),
  }),
  empty: { availability: 'available' },
};

/** The status that the user last chose, in any window on any machine. */
export class StatusChoice extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;
  private readonly stored: AccountDocument<ChosenStatus>;
  /** In force while it waits for the disk. */
  private unsaved: ChosenStatus | undefined;

  constructor(
    private readonly xmpp: XmppClient,
    home: AccountHome,
    private readonly windows: OtherWindows,
    private readonly log: Log,
  ) {
    super();
    this.stored = this.own(new AccountDocument(home, FORMAT));
    this.own(home.onDidChange(() => (this.unsaved = undefined)));
    this.own(this.stored.onDidChange(() => this.changed.fire()));
    this.own(windows.onDidFind((resource) => xmpp.windows.tell(resource, { status: this.value })));
    this.own(xmpp.windows.onDidHear(({ status }) => this.adopt(status)));
  }

  get value(): ChosenStatus {
    const { unsaved, stored } = this;
    return unsaved && isLater(unsaved, stored.value) ? unsaved : stored.value;
  }

  choose({ availability, message }: Status): void {
    // Later than any choice that is known, whatever the other machines' clocks say.
    const chosenAt = Math.max(Date.now(), (this.value.chosenAt ?? 0) + 1);
    const status = { availability, message: singleLine(message ?? '') || undefined, chosenAt };
    if (!v.is(FORMAT.schema, status)) throw new Error('A status is available, away or dnd.');
    this.adopt(status);
    this.windows.tellAll({ status });
    if (this.xmpp.connection.hasSession)
      this.xmpp.windows.keepStatus(status).catch(logFailure(this.log, 'The server does not keep your status'));
  }

  /** Takes over a choice that was made while this machine was offline, or passes on one that was made here meanwhile. */
  async catchUp(): Promise<void> {
    const kept = await this.xmpp.windows.keptStatus();
    if (isLater(this.value, kept)) await this.xmpp.windows.keepStatus(this.value);
    else this.adopt(kept);
  }

  private adopt(status: ChosenStatus | undefined): void {
    if (!status || !isLater(status, this.value)) return;
    this.unsaved = status;
    this.stored
      .update((current) => (isLater(status, current) ? status : current))
      .then(
        () => {
          if (this.unsaved === status) this.unsaved = undefined;
        },
        reportFailure(this.log, 'Your status was not saved'),
      );
    this.changed.fire();
  }
}

function isLater(status: ChosenStatus, other: ChosenStatus | undefined): boolean {
  return (status.chosenAt ?? 0) > (other?.chosenAt ?? 0);
}
