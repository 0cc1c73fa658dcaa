import { Debouncer, ignoreFailure, SerialTask } from '../../../base/async';
import { anyOf } from '../../../base/emitter';
import { Owner } from '../../../base/lifecycle';
import type { Chat } from '../../../chat/chat';
import type { EncryptionPlan } from '../../../chat/encryption';
import type { Messenger } from '../../../core/mercury';
import type { EncryptionView } from '../../../webview/protocol';

/** What the composer says will happen to the next message. */
export class EncryptionNotice extends Owner {
  /** Undefined while it is not known. */
  plan: EncryptionPlan | undefined;
  readonly review: () => void;

  constructor({ xmpp, presence }: Messenger, chat: Chat, onChange: () => void) {
    super();
    const planning = new SerialTask(async () => {
      // Asking a stranger's server for their devices would tell it that the message was opened.
      const mayAsk = presence.isOnline && !chat.isRequest;
      this.plan = mayAsk ? await chat.encryption.plan().catch(ignoreFailure) : undefined;
      if (!this.isDisposed()) onChange();
    }, ignoreFailure);
    const { schedule } = this.own(new Debouncer(planning.trigger, 100, 1000));
    this.own(
      anyOf(chat.onDidChange, xmpp.omemo.onDidChange, presence.onDidBecomeReady, presence.onDidChangeState)(schedule),
    );
    this.review = planning.trigger;
    this.review();
  }

  get view(): EncryptionView | undefined {
    const { plan } = this;
    if (!plan) return undefined;
    if (plan.kind === 'encrypted')
      return { kind: 'encrypted', text: 'End-to-end encrypted', actions: [['Verify', 'verify']] };
    const { kind, obstacle } = plan;
    const lead = kind === 'held' ? 'Nothing is sent until you decide' : 'Not encrypted';
    const offers = [
      obstacle?.kind === 'undecided' && (['Verify', 'verify'] as const),
      obstacle?.kind === 'plain reader' && (['Encrypt Anyway', 'encrypt'] as const),
      kind === 'held' && (['Send Unencrypted', 'unencrypt'] as const),
    ];
    return { kind, text: obstacle ? `${lead}: ${obstacle.reason}.` : lead, actions: offers.filter((offer) => !!offer) };
  }
}
