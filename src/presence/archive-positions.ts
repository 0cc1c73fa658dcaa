import * as v from 'valibot';
import { Debouncer } from '../base/async';
import { Owner } from '../base/lifecycle';
import { reportFailure, type Log } from '../base/log';
import { flushAppended, flushAppendedNow } from '../store/appended';
import type { DocumentFormat } from '../store/document';
import type { Address } from '../xmpp/core/address';
import type { ArchivePosition, ArchivePositions } from '../xmpp/messaging/archive';
import { AccountDocument, type AccountHome } from './account-home';

const FORMAT: DocumentFormat<{ archives: Record<string, ArchivePosition> }> = {
  name: 'archives.json',
  version: 1,
  schema: v.object({ archives: v.record(v.string(), v.object({ id: v.optional(v.string()), time: v.number() })) }),
  empty: { archives: {} },
};

/** Saved late, and only once the messages that they cover are on disk. A position that lags only causes a second read. */
export class StoredArchivePositions extends Owner implements ArchivePositions {
  private readonly document: AccountDocument<typeof FORMAT.empty>;
  private readonly unsaved = new Map<Address, ArchivePosition>();
  private readonly holds = new Set<() => boolean>();
  private readonly saving = this.own(new Debouncer(() => this.save(), 1000, 1000));

  constructor(
    private readonly home: AccountHome,
    private readonly log: Log,
  ) {
    super();
    this.document = this.own(new AccountDocument(home, FORMAT));
    this.own(home.onDidChange(() => this.unsaved.clear()));
    this.own({ dispose: () => void this.save('ending') });
  }

  /** While a keeper has messages that it could not store, the archive must stay their source. */
  holdBackWhile(hasUnsaved: () => boolean): void {
    this.holds.add(hasUnsaved);
  }

  get(archive: Address): ArchivePosition | undefined {
    return this.unsaved.get(archive) ?? this.document.value.archives[archive];
  }

  set(archive: Address, position: ArchivePosition): void {
    this.unsaved.set(archive, position);
    this.saving.schedule();
  }

  private async save(moment?: 'ending'): Promise<void> {
    if (this.unsaved.size === 0 || [...this.holds].some((hasUnsaved) => hasUnsaved())) return;
    const positions = [...this.unsaved];
    const { address } = this.home;
    try {
      if (moment === 'ending') {
        flushAppendedNow();
      } else {
        await flushAppended();
        if (this.isDisposed() || this.home.address !== address) return;
      }
      await this.document.update(({ archives }) => ({ archives: { ...archives, ...Object.fromEntries(positions) } }));
      for (const [archive, position] of positions)
        if (this.unsaved.get(archive) === position) this.unsaved.delete(archive);
    } catch (error) {
      reportFailure(this.log, 'The place in the message archive was not saved')(error);
    }
  }
}
