// XEP-0085: who is typing, in both directions.
import { Debouncer } from '../base/async';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import type { MessageContent } from '../xmpp/messaging/message-content';

type State = NonNullable<MessageContent['typing']>;

const PAUSE_MS = 5000;
/** A client that vanishes never says that it has stopped. */
const BELIEVED_MS = 60_000;

export class Typing extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;

  private readonly others = new Map<string, NodeJS.Timeout>();
  private announced: State = 'active';
  private readonly pausing = this.own(new Debouncer(() => this.announce('paused'), PAUSE_MS));

  constructor(private readonly post: (typing: State) => void) {
    super();
    this.own({ dispose: () => this.others.forEach(clearTimeout) });
  }

  /** Nicknames in a room, and an empty name in a chat of two. */
  get names(): string[] {
    return [...this.others.keys()];
  }

  noteDraft(isEmpty: boolean): void {
    this.announce(isEmpty ? 'active' : 'composing');
    if (isEmpty) this.pausing.cancel();
    else this.pausing.schedule();
  }

  /** The message itself says that typing has ended. */
  noteSent(): void {
    this.pausing.cancel();
    this.announced = 'active';
  }

  hear(name: string, isComposing: boolean): void {
    if (!isComposing && !this.others.has(name)) return;
    clearTimeout(this.others.get(name));
    if (isComposing) this.others.set(name, setTimeout(() => this.hear(name, false), BELIEVED_MS).unref());
    else this.others.delete(name);
    this.changed.fire();
  }

  private announce(state: State): void {
    if (state !== this.announced) this.post(state);
    this.announced = state;
  }
}
