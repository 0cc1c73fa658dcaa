// All that passes between the extension and the chat page. The extension owns the state, and the page draws it.

export interface MessageView {
  readonly key: string;
  readonly time: number;
  /** Equal for messages of one person. */
  readonly author: string;
  readonly name: string;
  readonly avatar?: string;
  readonly isMine: boolean;
  readonly body?: string;
  readonly subject?: string;
  readonly notice?: string;
  readonly isUnstyled?: boolean;
  readonly isEdited: boolean;
  readonly isRetracted: boolean;
  readonly mentionsMe?: boolean;
  /** Absent where it does not matter, and for a message that has yet to leave. */
  readonly protection?: 'encrypted' | 'untrusted' | 'plain';
  readonly delivery?: 'waiting' | 'sent' | 'failed' | 'received' | 'displayed';
  readonly reason?: string;
  readonly reply?: { readonly key?: string; readonly name?: string; readonly text: string };
  /** Where a shared selection comes from. */
  readonly snippet?: string;
  readonly attachment?: string;
  /** The attachment can be opened only by the extension, which has its key. */
  readonly isAttachmentEncrypted?: boolean;
  readonly invitation?: { readonly room: string; readonly reason?: string };
  readonly reactions: readonly {
    readonly emoji: string;
    readonly names: readonly string[];
    readonly isMine: boolean;
  }[];
  /** The matches of CODE_REFERENCE in the body that lead somewhere. */
  readonly references: readonly string[];
}

export type ChatAction =
  | 'signIn'
  | 'accept'
  | 'block'
  | 'dismiss'
  | 'join'
  | 'invite'
  | 'info'
  | 'attach'
  | 'verify'
  | 'encrypt'
  | 'unencrypt';

/** What will happen to the next message. */
export interface EncryptionView {
  readonly kind: 'encrypted' | 'plain' | 'held';
  readonly text: string;
  readonly actions: readonly (readonly [label: string, action: ChatAction])[];
}

/** Stands in for a toast, which would cover the composer. */
export interface NewsView {
  readonly id: number;
  readonly text: string;
  readonly actions: readonly string[];
}

export interface PageState {
  readonly chatKey: string;
  readonly account: string;
  readonly title: string;
  readonly subtitle: string;
  readonly presence?: 'available' | 'away' | 'dnd' | 'offline';
  readonly isRoom: boolean;
  readonly occupants: readonly string[];
  readonly banner?: {
    readonly text: string;
    readonly actions: readonly (readonly [label: string, action: ChatAction])[];
  };
  readonly encryption?: EncryptionView;
  readonly messages: readonly MessageView[];
  /** The extension runs on another machine than the page, and cannot read the user's own files. */
  readonly isRemote: boolean;
  readonly hasOlder: boolean;
  readonly hasNewer: boolean;
  readonly firstUnreadKey?: string;
  readonly typing?: string;
  readonly news: readonly NewsView[];
  readonly uploads: readonly { readonly id: number; readonly name: string; readonly percent: number }[];
}

export interface Draft {
  readonly text: string;
  readonly replyToKey?: string;
  readonly editKey?: string;
  /** What was being written when an edit began. */
  readonly setAside?: string;
}

/** What the editor keeps for a page that is hidden or reloaded. */
export interface SavedPage {
  readonly chatKey?: string;
  readonly account?: string;
  readonly draft?: Draft;
  /** The topmost visible message. Absent at the end of the chat. */
  readonly anchor?: { readonly key: string; readonly offset: number };
}

export type HostMessage =
  | { readonly type: 'state'; readonly state: PageState; readonly revealKey?: string }
  | { readonly type: 'refused'; readonly reason: string; readonly draft?: Draft }
  /** Focuses the composer, and gives it `text` if it is empty. */
  | { readonly type: 'compose'; readonly text?: string };

export type PageMessage =
  | { readonly type: 'ready'; readonly anchorKey?: string }
  | { readonly type: 'send'; readonly draft: Draft }
  | { readonly type: 'typed'; readonly text: string }
  | { readonly type: 'scrolled'; readonly isAtEnd: boolean }
  | { readonly type: 'page'; readonly to: 'older' | 'newer' | 'latest' }
  | {
      readonly type: 'reveal' | 'retract' | 'retry' | 'openSnippet' | 'acceptInvitation' | 'saveFile';
      readonly key: string;
    }
  | { readonly type: 'react'; readonly key: string; readonly emoji: string }
  | { readonly type: 'openReference'; readonly reference: string }
  | { readonly type: 'paste'; readonly name: string; readonly bytes: ArrayBuffer }
  | { readonly type: 'cancelUpload'; readonly id: number }
  | { readonly type: 'answerNews'; readonly id: number; readonly action?: string }
  | { readonly type: 'act'; readonly action: ChatAction };

/** `path:line`, or a commit id. */
export const CODE_REFERENCE =
  /(?<![\p{L}\p{N}_./\\@+-])(?:[\p{L}\p{N}_./\\@+-]{1,200}:\d{1,7}|[0-9a-f]{7,64})(?![\p{L}\p{N}_])/gu;
