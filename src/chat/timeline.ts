// A stretch of a chat's history, in memory. Pure: a change may arrive before or after its message is loaded.
import { unique } from '../base/collections';
import { ME, type Entry } from './entry';

export type Delivery = NonNullable<Entry['delivery']>;

/** A message with every change to it applied. */
export interface ChatMessage extends Entry {
  readonly isEdited: boolean;
  readonly isRetracted: boolean;
  readonly reactions: readonly { readonly emoji: string; readonly by: readonly Pick<Entry, 'author' | 'nick'>[] }[];
}

/** Shorter ids are often counters, which start again with each run of the sender's client. */
export const UNIQUE_ID_LENGTH = 16;
const SAME_MOMENT_MS = 5000;
const PROGRESS: readonly Delivery[] = ['waiting', 'sent', 'received', 'displayed'];

export class Timeline {
  readonly messages: Entry[] = [];
  clearing: Entry | undefined;
  oldestTime = Infinity;
  size = 0;

  private readonly changes = new Map<string, Entry[]>();
  private readonly byId = new Map<string, Entry[]>();
  private readonly byArchiveId = new Map<string, Entry>();

  append(entry: Entry): void {
    if (this.index(entry, 'push')) this.messages.push(entry);
  }

  /** `entries` are the ones just before those that are here, oldest first. */
  prepend(entries: readonly Entry[]): Entry[] {
    const messages = entries
      .toReversed()
      .filter((entry) => this.index(entry, 'unshift'))
      .reverse();
    this.messages.unshift(...messages);
    return messages;
  }

  /** An earlier copy of `entry`. With no id to go by, only a copy that `mayBeTwin` allows counts. */
  twinOf(entry: Entry, mayBeTwin: (other: Entry) => boolean): Entry | undefined {
    const { id = '', archiveId } = entry;
    // Each attempt bounces under the same id.
    if (entry.delivery === 'failed') return undefined;
    const archived = archiveId === undefined ? undefined : this.byArchiveId.get(archiveId);
    // A window that could not decrypt it was first.
    if (archived && isUnreadCopy(archived, entry)) return undefined;
    return (
      archived ??
      this.byId.get(id)?.findLast((other) => {
        const isSameAuthor = other.author === entry.author || (other.nick !== undefined && other.nick === entry.nick);
        // A correction that could not be applied was stored as a message.
        const isSameKind =
          other.target === entry.target || (other.target === undefined && !!entry.body && other.body === entry.body);
        if (!isSameAuthor || !isSameKind) return false;
        if (id.length >= UNIQUE_ID_LENGTH)
          return entry.author === ME || other.body === entry.body || isUnreadCopy(entry, other);
        return (
          other.body === entry.body &&
          !(archiveId && other.archiveId) &&
          Math.abs(other.time - entry.time) < SAME_MOMENT_MS &&
          mayBeTwin(other)
        );
      })
    );
  }

  /** Messages and changes alike. */
  withId(id: string): readonly Entry[] {
    return this.byId.get(id) ?? [];
  }

  /** By the id that its sender or its archive gave it. */
  find(id: string): Entry | undefined {
    return (
      [this.byArchiveId.get(id), this.byId.get(id)?.findLast(({ target }) => target === undefined)].find(
        (entry) => entry && entry.target === undefined,
      ) ?? this.findArchivedOwn(id)
    );
  }

  resolve(entry: Entry): ChatMessage {
    // Spreading is several times slower, and this runs for every message that arrives.
    const message = Object.assign({ isEdited: false, isRetracted: false, reactions: [] }, entry);
    const changes = this.changesOf(entry);
    if (changes.length === 0) return message;
    const reactions = new Map<string, Entry>();
    for (const change of changes) {
      const isByAuthor = change.author === entry.author;
      if (change.archivedAs) message.archiveId = change.archivedAs;
      if (change.emojis) reactions.set(change.author, change);
      if (change.isRetraction && isByAuthor) message.isRetracted = true;
      if (change.body !== undefined && isByAuthor) Object.assign(message, { body: change.body, isEdited: true });
      // The text that is shown is as safe as whatever brought it.
      if (change.body !== undefined && isByAuthor) message.protection = change.protection;
      else if (change.protection && change.delivery && isByAuthor) message.protection = change.protection;
      if (change.delivery && entry.author === ME && supersedes(change.delivery, message.delivery))
        Object.assign(message, { delivery: change.delivery, reason: change.reason });
    }
    const { key, id, archiveId, time, author, nick } = message;
    if (message.isRetracted)
      return { key, id, archiveId, time, author, nick, isEdited: false, isRetracted: true, reactions: [] };
    const reactors = [...reactions.values()];
    const emojis = unique(reactors.flatMap((reactor) => reactor.emojis ?? []));
    return {
      ...message,
      reactions: emojis.map((emoji) => ({ emoji, by: reactors.filter((reactor) => reactor.emojis?.includes(emoji)) })),
    };
  }

  /** The messages after the last one that the user read or wrote. `isComplete` is false when that one is not loaded. */
  unread(limit: number): { entries: Entry[]; isComplete: boolean } {
    const tail = this.messages.slice(-limit);
    const read = tail.findLastIndex(
      (entry) =>
        (entry.author === ME && !entry.isToGroup) ||
        entry.isOld === true ||
        this.changesOf(entry).some(({ isRead }) => isRead),
    );
    const entries = tail.slice(read + 1).filter(({ isToGroup }) => !isToGroup);
    return { entries, isComplete: read >= 0 || tail.length === limit };
  }

  isMarkedRead(id: string): boolean {
    return this.changes.get(id)?.some(({ isRead }) => isRead) ?? false;
  }

  private changesOf(entry: Entry): Entry[] {
    if (this.changes.size === 0) return [];
    const to = (id: string | undefined): Entry[] => (id === undefined ? undefined : this.changes.get(id)) ?? [];
    const isReused = (entry.id?.length ?? 0) < UNIQUE_ID_LENGTH;
    const byId = isReused ? to(entry.id).filter((change) => this.targetOf(change) === entry) : to(entry.id);
    const archiveId = entry.archiveId ?? byId.find(({ archivedAs }) => archivedAs)?.archivedAs;
    return [...byId, ...to(entry.key), ...(archiveId === entry.id ? [] : to(archiveId))];
  }

  /** Of several messages with one id, a change means the last before it. */
  private targetOf({ target = '', time, author, body, isRetraction }: Entry): Entry | undefined {
    const isAuthorsOwn = body !== undefined || isRetraction;
    return this.byId
      .get(target)
      ?.findLast(
        (entry) =>
          entry.target === undefined && entry.time <= time + 1000 && (!isAuthorsOwn || entry.author === author),
      );
  }

  private findArchivedOwn(archiveId: string): Entry | undefined {
    const target = this.byArchiveId.get(archiveId)?.target;
    return target === undefined
      ? undefined
      : this.byId.get(target)?.findLast((entry) => entry.author === ME && entry.target === undefined);
  }

  /** Returns whether the entry is a message. */
  private index(entry: Entry, end: 'push' | 'unshift'): boolean {
    const file = (map: Map<string, Entry[]>, key: string): void => {
      const entries = map.get(key);
      if (entries) entries[end](entry);
      else map.set(key, [entry]);
    };
    this.size++;
    this.oldestTime = Math.min(this.oldestTime, entry.time);
    if (entry.cleared) this.clearing = entry;
    const archiveId = entry.archiveId ?? entry.archivedAs;
    if (archiveId !== undefined) this.byArchiveId.set(archiveId, entry);
    file(this.byId, entry.id ?? '');
    if (entry.target !== undefined) file(this.changes, entry.target);
    return entry.target === undefined && !entry.cleared;
  }
}

/** Whether `entry` only says that a message could not be decrypted, and `other` holds it. */
function isUnreadCopy(entry: Entry, other: Entry): boolean {
  return entry.body === undefined && entry.notice !== undefined && other.protection !== undefined && !other.notice;
}

/** A bounce can overtake the server's acknowledgement, so only a receipt or a new attempt ends a failure. */
function supersedes(next: Delivery, current: Delivery | undefined): boolean {
  if (next === 'waiting') return true;
  if (next === 'failed') return current !== 'received' && current !== 'displayed';
  return current === 'failed' ? next !== 'sent' : PROGRESS.indexOf(next) > PROGRESS.indexOf(current ?? 'waiting');
}
