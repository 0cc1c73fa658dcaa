import * as v from 'valibot';
import type { Event } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { RefCursorSchema } from '../../git/operations/ref-scan';
import { WorktreeCursorSchema, type Cursor } from '../../git/operations/scanner';
import type { Repository } from '../../git/repository';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import { AddressSchema } from '../../xmpp/core/address';
import { TeamEventSchema } from '../../xmpp/team/event';

const Parcel = v.object({ event: TeamEventSchema, /** The members when it happened. */ to: v.array(AddressSchema) });
export type Parcel = v.InferOutput<typeof Parcel>;

const Stored = v.object({
  worktrees: v.record(v.string(), WorktreeCursorSchema),
  refs: v.optional(RefCursorSchema),
  queue: v.array(Parcel),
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

/**
 * Events that the server has not acknowledged, and how far git's history has been turned into events. They share one
 * file so that they change in one step: a crash can neither lose an event nor make it twice.
 */
export class Outbox extends Owner {
  readonly onDidChange: Event<void>;
  private readonly document: Document<Stored>;

  constructor(
    folder: StoreFolder,
    private readonly repository: Repository,
  ) {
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

  /** Either part is undefined until it has first been noted. */
  get cursor(): Partial<Cursor> {
    const { worktrees, refs } = this.document.read();
    return { worktree: this.repository.ownPartOf(worktrees), refs };
  }

  advance(cursor: Cursor, parcels: readonly Parcel[]): void {
    this.document.update(({ worktrees, queue, recent }) => ({
      worktrees: { ...worktrees, [this.repository.worktreeName]: cursor.worktree },
      refs: cursor.refs,
      queue: [...queue, ...parcels],
      recent: [...recent, ...parcels.map(({ event }) => ({ kind: event.kind, at: Date.now() }))].slice(-RECENT_KEPT),
    }));
  }

  /** Nothing from before `cursor` will be announced, in any work tree. */
  startFrom(cursor: Cursor, keepsQueue: boolean): void {
    this.document.update(({ queue }) => ({
      worktrees: { [this.repository.worktreeName]: cursor.worktree },
      refs: cursor.refs,
      queue: keepsQueue ? queue : [],
      recent: [],
    }));
  }

  add(parcel: Parcel): void {
    this.document.update((current) => ({ ...current, queue: [...current.queue, parcel] }));
  }

  remove(parcels: readonly Parcel[]): void {
    const ids = new Set(parcels.map(({ event }) => event.id));
    if (ids.size > 0)
      this.document.update((current) => ({
        ...current,
        queue: current.queue.filter(({ event }) => !ids.has(event.id)),
      }));
  }
}
