import { randomUUID } from 'node:crypto';
import * as v from 'valibot';
import { sameJson } from '../../../base/collections';
import type { Event } from '../../../base/emitter';
import { Owner } from '../../../base/lifecycle';
import { logFailure } from '../../../base/log';
import { hasEnded, thisProcess } from '../../../platform/processes';
import { Document, type DocumentFormat } from '../../../store/document';
import type { StoreFolder } from '../../../store/folder';

const Window = v.object({
  id: v.string(),
  process: v.string(),
  /** Those that it has open. Only it knows their unsaved edits, so only it speaks for them. */
  workTrees: v.array(v.string()),
  isPublishing: v.boolean(),
  time: v.number(),
});
type Window = v.InferOutput<typeof Window>;

const FORMAT: DocumentFormat<{ windows: Window[] }> = {
  name: 'radar-windows.json',
  version: 1,
  schema: v.object({ windows: v.array(Window) }),
  empty: { windows: [] },
  isExpendable: true,
};
/** A process on another machine cannot be asked whether it lives, and an id can come round again. */
const RENEWAL_MS = 5 * 60_000;

/** The windows and `watch` commands that have a clone open. The first that publishes also speaks for what none has open. */
export class Windows extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: Document<typeof FORMAT.empty>;
  private readonly id = randomUUID();
  private isListed = false;

  constructor(private readonly folder: StoreFolder) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.onDidChange = this.document.onDidChange;
    this.own({ dispose: () => void this.leave() });
  }

  get others(): Window[] {
    return this.document.value.windows.filter((window) => window.id !== this.id && isAlive(window));
  }

  /** The work trees of the window that speaks for the rest, unless that is this one. */
  get spokesman(): readonly string[] | undefined {
    const first = this.document.value.windows.find((window) => window.isPublishing && isAlive(window));
    return first?.id === this.id ? undefined : first?.workTrees;
  }

  /** Reads the list again, whether or not an event has told of a change. */
  refresh(): void {
    this.document.read();
  }

  async enter(workTrees: string[], isPublishing: boolean): Promise<void> {
    const listed = this.document.value.windows.find(({ id }) => id === this.id);
    const isCurrent = listed && sameJson([listed.workTrees, listed.isPublishing], [workTrees, isPublishing]);
    if (this.isDisposed() || (isCurrent && Math.abs(Date.now() - listed.time) < RENEWAL_MS)) return;
    const own = { id: this.id, process: thisProcess, workTrees, isPublishing, time: Date.now() };
    this.isListed = true;
    await this.update((windows) =>
      windows.some(({ id }) => id === this.id)
        ? windows.map((other) => (other.id === this.id ? own : other))
        : [...windows, own],
    );
  }

  async leave(): Promise<void> {
    if (!this.isListed) return;
    this.isListed = false;
    await this.update((windows) => windows.filter(({ id }) => id !== this.id));
  }

  private async update(change: (windows: Window[]) => Window[]): Promise<void> {
    await this.document
      .update(({ windows }) => ({ windows: change(windows).filter(isAlive) }))
      .catch(logFailure(this.folder.log, 'The other windows of this clone were not told of this one'));
  }
}

function isAlive({ process, time }: Window): boolean {
  return !hasEnded(process) && Math.abs(Date.now() - time) < 2 * RENEWAL_MS;
}
