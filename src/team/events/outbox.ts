import * as v from 'valibot';
import type { Event } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { reportFailure } from '../../base/log';
import { CursorSchema, type Cursor } from '../../git/operations/cursor';
import { Document, type DocumentFormat } from '../../store/document';
import { discard } from '../../store/files';
import type { StoreFolder } from '../../store/folder';
import { ParcelSchema, type Parcel } from './parcel';
import { readSpool, spool } from './spool';

const Stored = v.object({
  ...CursorSchema.entries,
  queue: v.array(ParcelSchema),
  /** The latest announcements, by which any window can tell a flood. */
  recent: v.array(v.object({ kind: v.string(), at: v.number() })),
});
type Stored = v.InferOutput<typeof Stored>;

const FORMAT: DocumentFormat<Stored> = {
  name: 'outbox.json',
  version: 1,
  schema: Stored,
  empty: { worktrees: {}, queue: [], recent: [] },
};
const RECENT_KEPT = 20;
const CURSOR_FIELDS = Object.keys(CursorSchema.entries) as (keyof Cursor)[];

function withoutParcels(queue: readonly Parcel[], parcels: readonly Parcel[]): Parcel[] {
  const ids = new Set(parcels.map(({ event }) => event.id));
  return queue.filter(({ event }) => !ids.has(event.id));
}

function withParcels(current: Stored, parcels: readonly Parcel[]): Stored {
  const fresh = parcels.filter(({ event }) => !current.queue.some((queued) => queued.event.id === event.id));
  return fresh.length > 0 ? { ...current, queue: [...current.queue, ...fresh] } : current;
}

/**
 * Events that the server has not acknowledged, and how far git's history has been turned into events. They share one
 * file so that they change in one step: a crash can neither lose an event nor make it twice.
 */
export class Outbox extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: Document<Stored>;

  constructor(private readonly folder: StoreFolder) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.onDidChange = this.document.onDidChange;
  }

  get queue(): readonly Parcel[] {
    return this.document.read().queue;
  }

  get recent(): Stored['recent'] {
    return this.document.read().recent;
  }

  queueWithout(parcels: readonly Parcel[]): Parcel[] {
    return withoutParcels(this.queue, parcels);
  }

  /** How far git's history has been announced. */
  async cursor(): Promise<Cursor> {
    const stored = await this.document.current();
    return Object.fromEntries(CURSOR_FIELDS.map((field) => [field, stored[field]])) as Cursor;
  }

  async advance(cursor: Cursor, parcels: readonly Parcel[]): Promise<void> {
    await this.document.update(({ queue, recent }) => ({
      ...cursor,
      queue: [...queue, ...parcels],
      recent: [...recent, ...parcels.map(({ event }) => ({ kind: event.kind, at: Date.now() }))].slice(-RECENT_KEPT),
    }));
  }

  /** Nothing from before `cursor` will be announced. */
  async startFrom(cursor: Cursor, keepsQueue: boolean): Promise<void> {
    await this.document.update(({ queue }) => ({ ...cursor, queue: keepsQueue ? queue : [], recent: [] }));
  }

  async add(parcel: Parcel): Promise<void> {
    await this.document.update((current) => withParcels(current, [parcel]));
  }

  /** For a caller that cannot wait. The event is on disk when this returns, even while the outbox is busy. */
  addAtOnce(parcel: Parcel): void {
    if (this.document.tryUpdate((current) => withParcels(current, [parcel]))) return;
    spool(this.folder, parcel);
    this.takeSpooled().catch(reportFailure(this.folder.log, 'Events wait outside the outbox'));
  }

  async takeSpooled(): Promise<void> {
    let taken = readSpool(this.folder);
    if (taken.length === 0) return;
    await this.document.update((current) => {
      taken = readSpool(this.folder);
      return withParcels(
        current,
        taken.map(({ parcel }) => parcel),
      );
    });
    for (const { file } of taken) discard(file);
  }

  async remove(parcels: readonly Parcel[]): Promise<void> {
    await this.document.update((current) => {
      const queue = withoutParcels(current.queue, parcels);
      return queue.length < current.queue.length ? { ...current, queue } : current;
    });
  }

  async clear(): Promise<void> {
    for (const { file } of readSpool(this.folder)) discard(file);
    await this.document.update((current) => (current.queue.length > 0 ? { ...current, queue: [] } : current));
  }
}
