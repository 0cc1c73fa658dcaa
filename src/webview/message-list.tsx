import { Fragment, type JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { focusInPage } from './focus';
import { Message, type MessageActions } from './message';
import type { MessageView, PageState } from './protocol';
import { rowsOf, useScrolling } from './scrolling';

interface Props extends MessageActions {
  readonly state: PageState;
  /** A new object moves the view to that message, or without a key to the end. */
  readonly reveal: { readonly key?: string } | undefined;
  readonly onJumpToLatest: () => void;
  readonly onLeave: () => void;
}

const GROUP_MS = 5 * 60_000;
const DAY_MS = 24 * 3_600_000;
const calendar = new Intl.DateTimeFormat(undefined, { dateStyle: 'full' });

export function MessageList({ state, reveal, onJumpToLatest, onLeave, ...actions }: Props): JSX.Element {
  const { messages, firstUnreadKey } = state;
  const [isAtEnd, setAtEnd] = useState(true);
  const [focusedKey, setFocusedKey] = useState<string>();
  const { list, onScroll } = useScrolling(state, reveal, setAtEnd);
  const current = messages.find(({ key }) => key === focusedKey) ?? messages.at(-1);
  const lastOfMine = state.hasNewer ? undefined : messages.findLast(({ isMine }) => isMine);

  useEffect(() => {
    if (reveal?.key !== firstUnreadKey)
      focusInPage(rowsOf(list.current).find(({ dataset }) => dataset.key === reveal?.key));
  }, [reveal]);

  const onKeyDown = (event: KeyboardEvent): void => {
    const rows = rowsOf(list.current);
    const at = rows.findIndex((row) => row.contains(event.target as Node));
    const target = new Map([
      ['ArrowUp', at - 1],
      ['ArrowDown', at + 1],
      ['Home', 0],
      ['End', rows.length - 1],
    ]).get(event.key);
    if (event.key === 'Escape' || target === rows.length) onLeave();
    else if (target !== undefined) rows[target]?.focus();
    else return;
    event.preventDefault();
  };

  return (
    <div class="history">
      <div
        ref={list}
        class="messages"
        role="log"
        aria-live="off"
        aria-label="Messages"
        onScroll={onScroll}
        onKeyDown={onKeyDown}
        onFocusIn={({ target }) => setFocusedKey((target as HTMLElement).closest('article')?.dataset.key)}
      >
        {messages.length === 0 && <p class="empty">No messages yet.</p>}
        {messages.map((message, index) => {
          const previous = messages[index - 1];
          const startsDay = !previous || dayOf(previous.time) !== dayOf(message.time);
          const isFirstUnread = message.key === firstUnreadKey;
          return (
            <Fragment key={message.key}>
              {startsDay && <div class="divider">{nameOfDay(message.time)}</div>}
              {isFirstUnread && <div class="divider unread">New messages</div>}
              <Message
                message={message}
                startsGroup={startsDay || isFirstUnread || !continues(previous, message)}
                isCurrent={message === current}
                isLastOfMine={message === lastOfMine}
                {...actions}
              />
            </Fragment>
          );
        })}
      </div>
      {!isAtEnd && (
        <button type="button" class="jump" onClick={onJumpToLatest}>
          Jump to latest
        </button>
      )}
    </div>
  );
}

function continues(previous: MessageView, message: MessageView): boolean {
  return (
    previous.author === message.author &&
    previous.name === message.name &&
    // The first message of a group shows the protection of them all.
    (message.protection === previous.protection || message.delivery === 'waiting') &&
    Math.abs(message.time - previous.time) < GROUP_MS
  );
}

function dayOf(time: number): string {
  return new Date(time).toDateString();
}

function nameOfDay(time: number): string {
  if (dayOf(time) === dayOf(Date.now())) return 'Today';
  return dayOf(time) === dayOf(Date.now() - DAY_MS) ? 'Yesterday' : calendar.format(time);
}
