/**
 * Mercury's API for other extensions. Copy this file into your project, and list `mercury.mercury-im` in your
 * `extensionDependencies`.
 *
 *     const mercury = vscode.extensions.getExtension<MercuryExtension>('mercury.mercury-im')!.exports.getAPI(1);
 *
 * An address looks like an email address. A call that cannot be carried out throws or rejects with an Error whose
 * message is fit to show. Text that comes from other people is unchecked: show it as plain text.
 */
export interface MercuryExtension {
  /** Throws for a version that this Mercury does not have. */
  getAPI(version: 1): Mercury;
}

export interface Disposable {
  dispose(): void;
}

/** Subscribes until the result is disposed. A listener that throws affects no one else. */
export type Event<T> = (listener: (value: T) => unknown) => Disposable;

export interface Mercury {
  /** Only the user can sign in. While `connecting`, Mercury keeps trying by itself. */
  readonly state: 'offline' | 'connecting' | 'online';
  readonly onDidChangeState: Event<Mercury['state']>;
  readonly me: Me;
  readonly roster: Roster;
  /** A message from someone else, in any chat. It fires in each of the user's windows. */
  readonly onDidReceiveMessage: Event<Message>;
  /** The groups that the user has joined in this workspace. A group that is only proposed is not here. */
  readonly groups: readonly DevelopmentGroup[];
  /** A group was joined, left, paused, resumed or changed. */
  readonly onDidChangeGroups: Event<void>;
  readonly expert: Expert;
}

export type Availability = 'available' | 'away' | 'dnd';

export interface Me {
  /** Undefined until the user has set up an account. */
  readonly address: string | undefined;
  readonly availability: Availability;
  readonly statusMessage: string | undefined;
  setStatus(availability: Availability, message?: string): void;
}

export interface Roster {
  readonly buddies: readonly Buddy[];
  /** The names under which the user sorts their buddies. These are not development groups. */
  readonly groups: readonly string[];
  /** People who ask to see the user's presence. */
  readonly requests: readonly SubscriptionRequest[];
  /** A buddy, their presence or the requests changed. */
  readonly onDidChange: Event<void>;
  /** The person at an address, in the roster or not. */
  get(address: string): Buddy;
  /** Adds them to the roster, and asks to see their presence. */
  add(address: string, name?: string): Promise<Buddy>;
}

export interface SubscriptionRequest {
  readonly from: Buddy;
  accept(): Promise<void>;
  deny(): Promise<void>;
}

/** Its properties are always current. */
export interface Buddy {
  readonly address: string;
  readonly name: string;
  readonly groups: readonly string[];
  readonly availability: Availability | 'offline';
  readonly statusMessage: string | undefined;
  chat(): Chat;
  remove(): Promise<void>;
}

/** A conversation of two people or of twenty. */
export interface Chat {
  /** Of the other person, or of the room. */
  readonly address: string;
  readonly isRoom: boolean;
  readonly onDidReceive: Event<Message>;
  /** Resolves when the server has the message. While offline it waits, and is sent even after a restart. */
  send(text: string): Promise<void>;
  /** Resolves with the chat to go on in: a chat of two becomes a private room. */
  invite(...buddies: Buddy[]): Promise<Chat>;
}

export interface Message {
  readonly chat: Chat;
  /** Undefined in a room that hides addresses. */
  readonly from: Buddy | undefined;
  readonly text: string;
  readonly time: Date;
}

/** The people who share one repository. Once the user has left it, it is empty and refuses to send. */
export interface DevelopmentGroup {
  readonly project: string;
  /** The repository's folder on disk. */
  readonly root: string;
  /** Everyone but the user. */
  readonly members: readonly Buddy[];
  readonly isPaused: boolean;
  /** Something that a member did. It fires in each window that has the repository open. */
  readonly onDidReceiveEvent: Event<GroupEvent>;
  /**
   * Tells the members of something, such as `announce('build-failed', 'Tests fail on main')`. The kind is a name of
   * your own, in lower-case letters, digits, dots and dashes. When this returns, the event is safe in the outbox.
   * Throws while sharing is paused, or when the group's `events` leaves out `custom`.
   */
  announce(kind: string, text: string): void;

  /** The user's own, and the members'. */
  readonly checkouts: readonly Checkout[];
  readonly onDidChangeCheckouts: Event<void>;

  /**
   * Who holds or is changing these files, and which lines. Paths are relative to `root`, with forward slashes, and a
   * folder stands for the files in it. Without any, the question is about all that the user has changed.
   */
  check(paths?: readonly string[]): Promise<CheckResult>;
  /** `check` may have another answer: an overlap, a teammate's lines, a checkout or what can be seen has changed. */
  readonly onDidChangeRadar: Event<void>;

  /**
   * Shows the members a named value, in place of the last one of that name. `undefined` takes it down. Values are
   * hidden while sharing is paused, and are dropped when Mercury next starts. All of them together may hold 4,096
   * characters. Begin the name with that of your extension.
   */
  publish(name: string, value: string | undefined): void;
  /** Calls `listener` soon with the member's value, if they have one, and again whenever it changes. */
  subscribe(member: Buddy, name: string, listener: (value: string | undefined) => unknown): Disposable;
}

export interface GroupEvent {
  /** `add`, `checkout`, `commit`, `push` and the like, or a custom kind. Expect kinds that you do not know. */
  readonly kind: string;
  readonly from: Buddy;
  readonly time: Date;
  /** One line for people. */
  readonly text: string;
  readonly branch: string | undefined;
  readonly revision: string | undefined;
  /** The first of the files concerned, relative to the repository. */
  readonly files: readonly string[];
}

export interface Checkout {
  /** Relative to the repository, with forward slashes. */
  readonly path: string;
  readonly holder: Buddy;
  readonly since: Date;
  readonly note: string | undefined;
}

export interface CheckResult {
  /** `conflict` also stands for a teammate's checkout, and counts before what is not known. */
  readonly outcome: 'clear' | 'conflict' | 'not known';
  /** Those of teammates. */
  readonly checkouts: readonly Checkout[];
  /** Conflicts first. */
  readonly changes: readonly Change[];
  /** Work that the radar cannot see, in words. */
  readonly unseen: readonly { readonly member: Buddy | undefined; readonly reason: string }[];
}

/** What another line of work does to one file. */
export interface Change {
  readonly path: string;
  /** `you` is another of the user's branches, work trees or clones, and `pushed` a branch such as origin/main. */
  readonly owner: 'teammate' | 'you' | 'pushed';
  readonly member: Buddy | undefined;
  readonly branch: string | undefined;
  /** The folder of the user's own other work tree. */
  readonly workTree: string | undefined;
  /** Undefined when the user has not changed the file. */
  readonly verdict: 'conflict' | 'same file' | 'not known' | undefined;
  /** Why it is not known, or what conflicts where that is not lines. */
  readonly reason: string | undefined;
  /** In the user's copy, counted from 1. */
  readonly lines: readonly { readonly first: number; readonly last: number; readonly isConflict: boolean }[];
}

/** For those who know XMPP. The namespaces of XMPP's own machinery and of Mercury are refused. */
export interface Expert {
  /** Like `chat.send`, with elements of your own beside the text. */
  send(chat: Chat, text: string, payloads: readonly Payload[]): Promise<void>;
  /** Elements in `namespace` that come in messages from others, with or without text. */
  onDidReceivePayload(namespace: string, listener: (payload: Payload, from: Buddy) => unknown): Disposable;
  /** A chat message for which `keep` returns false is neither shown nor stored by this window. A throw keeps it. */
  filterMessages(keep: (message: IncomingMessage) => boolean): Disposable;
  /**
   * Sends an IQ, and resolves with the element in its result. `to` is a full JID, a server, or a buddy, who stands
   * for their most reachable device. On a refusal or after `timeoutMs` (30 s), the Error has the XMPP `condition`.
   */
  request(to: Buddy | string, type: 'get' | 'set', payload: Payload, timeoutMs?: number): Promise<Payload | undefined>;
  /**
   * Answers IQs in `namespace`, and lists it in service discovery. Only people who may see the user's presence reach
   * `handler`. When it throws, or takes longer than `timeoutMs` (30 s), the caller gets an error with no details.
   */
  answer(namespace: string, handler: RequestHandler, timeoutMs?: number): Disposable;
}

export type RequestHandler = (
  payload: Payload,
  from: Buddy,
  type: 'get' | 'set',
) => Payload | undefined | Promise<Payload | undefined>;

export interface IncomingMessage {
  /** The sender, or the room. */
  readonly address: string;
  readonly text: string;
  readonly payloads: readonly Payload[];
}

/** An XML element. Text is escaped for you. */
export interface Payload {
  readonly name: string;
  /** Required on the outermost element, and inherited below it. */
  readonly namespace?: string;
  readonly attributes?: Readonly<Record<string, string>>;
  readonly children?: readonly (Payload | string)[];
}
