import * as v from 'valibot';
import { Debouncer } from '../base/async';
import { sameJson, unique } from '../base/collections';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { reportFailure } from '../base/log';
import { listFolder } from '../platform/files';
import { Document, type DocumentFormat } from '../store/document';
import type { StoreFolder } from '../store/folder';
import { Journal } from '../store/journal';

const Summary = v.object({
  lastTime: v.number(),
  unread: v.number(),
  hasMention: v.optional(v.boolean()),
  /** The time of the oldest message that may not have been sent. */
  waitingSince: v.optional(v.number()),
  /** The other person was a stranger, and the user has not answered. */
  isRequest: v.optional(v.boolean()),
});
export type ChatSummary = v.InferOutput<typeof Summary>;

const FORMAT: DocumentFormat<{ chats: Record<string, ChatSummary> }> = {
  name: 'chats.json',
  version: 1,
  isExpendable: true,
  schema: v.object({ chats: v.record(v.string(), Summary) }),
  empty: { chats: {} },
};
const EMPTY: ChatSummary = { lastTime: 0, unread: 0 };

/** What the roster needs to know of every chat, so that no history is opened to draw it. */
export class ChatIndex extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;

  private readonly document: Document<typeof FORMAT.empty>;
  private readonly unsaved = new Map<string, Partial<ChatSummary>>();
  private readonly saving = this.own(new Debouncer(() => this.save(), 300, 300));

  constructor(private readonly folder: StoreFolder) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
    this.own(this.document.onDidChange(() => this.changed.fire()));
    this.own({ dispose: () => this.saving.flush() });
    // The histories are the truth. A lost index must not hide them.
    if (this.keys.length > 0) return;
    for (const { name } of listFolder(folder.path).filter((entry) => /^chat-.*\.jsonl$/.test(entry.name))) {
      const key = Journal.subjectOf(folder.file(name));
      if (key) this.update(key, { lastTime: 1, waitingSince: Date.now() });
    }
  }

  get keys(): string[] {
    return unique([...Object.keys(this.document.value.chats), ...this.unsaved.keys()]);
  }

  get(key: string): ChatSummary {
    const { chats } = this.document.value;
    return { ...(Object.hasOwn(chats, key) ? (chats[key] ?? EMPTY) : EMPTY), ...this.unsaved.get(key) };
  }

  update(key: string, fields: Partial<ChatSummary>): void {
    const current = this.get(key);
    if (sameJson({ ...current, ...fields }, current)) return;
    this.unsaved.set(key, { ...this.unsaved.get(key), ...fields });
    this.saving.schedule();
    this.changed.fire();
  }

  async save(): Promise<void> {
    if (this.unsaved.size === 0) return;
    let written = new Map<string, Partial<ChatSummary>>();
    try {
      await this.document.update(({ chats }) => {
        written = new Map(this.unsaved);
        return { chats: { ...chats, ...Object.fromEntries([...written.keys()].map((key) => [key, this.get(key)])) } };
      });
      for (const [key, fields] of written) if (this.unsaved.get(key) === fields) this.unsaved.delete(key);
    } catch (error) {
      reportFailure(this.folder.log, 'Unread counts are not being saved')(error);
    }
  }
}
