import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Body } from './body';
import { tell } from './host';
import { Icon, IconButton } from './icon-button';
import type { MessageView } from './protocol';

export interface MessageActions {
  readonly onReply: (message: MessageView) => void;
  readonly onEdit: (message: MessageView) => void;
}

interface Props extends MessageActions {
  readonly message: MessageView;
  readonly startsGroup: boolean;
  /** The one message that Tab stops at. */
  readonly isCurrent: boolean;
  readonly isLastOfMine: boolean;
}

const QUICK_REACTIONS = ['👍', '👀', '✅', '🎉', '❤️', '😄'];
const DELIVERY_LABELS = {
  waiting: 'Waiting to be sent',
  sent: 'Sent',
  received: 'Delivered',
  displayed: 'Read',
  failed: 'Not sent',
};
const PROTECTION_LABELS = {
  encrypted: 'Encrypted',
  untrusted: 'From a device that you had not trusted',
  plain: 'Not encrypted',
};
const AVATAR_HUES = 6;
const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });

export function Message({ message, startsGroup, isCurrent, isLastOfMine, ...actions }: Props): JSX.Element {
  const { key, name, delivery, reason, protection } = message;
  const date = new Date(message.time);
  const time = (
    <time dateTime={date.toISOString()} title={date.toLocaleString()}>
      {clock.format(date)}
    </time>
  );
  const showsDelivery = delivery && (isLastOfMine || delivery === 'waiting' || delivery === 'failed');
  return (
    <article
      data-key={key}
      class={['message', startsGroup && 'first', message.mentionsMe && 'mention'].filter(Boolean).join(' ')}
      tabIndex={isCurrent ? 0 : -1}
      aria-label={`${name}, ${clock.format(date)}`}
    >
      <div class="gutter" aria-hidden="true">
        {startsGroup ? <Avatar message={message} /> : time}
      </div>
      <div class="content">
        {startsGroup && (
          <div class="byline">
            <bdi class="name">{name}</bdi>
            {time}
            {protection && (
              <span class={`protection ${protection}`} title={PROTECTION_LABELS[protection]}>
                <Icon icon={protection === 'plain' ? 'unlocked' : 'locked'} />
                <span class={protection === 'encrypted' ? 'unseen' : undefined}>{PROTECTION_LABELS[protection]}</span>
              </span>
            )}
          </div>
        )}
        {message.isRetracted ? <div class="notice">This message was retracted.</div> : <Content message={message} />}
        {showsDelivery && (
          <div class={`delivery ${delivery}`}>
            {DELIVERY_LABELS[delivery]}
            {delivery === 'failed' && [
              `: ${reason ?? 'the cause is unknown'}. `,
              <button type="button" class="link" onClick={() => tell({ type: 'retry', key })}>
                Try again
              </button>,
            ]}
          </div>
        )}
      </div>
      {!message.isRetracted && <Toolbar message={message} {...actions} />}
    </article>
  );
}

function Avatar({ message: { avatar, name, author } }: { readonly message: MessageView }): JSX.Element {
  const hue = Array.from(author).reduce((total, letter) => total + letter.charCodeAt(0), 0) % AVATAR_HUES;
  return avatar ? (
    <img class="avatar" src={avatar} alt="" />
  ) : (
    <span class={`avatar hue-${hue}`}>{Array.from(name)[0]?.toUpperCase()}</span>
  );
}

function Content({ message }: { readonly message: MessageView }): JSX.Element {
  const { key, name, body, reply, attachment, invitation, reactions } = message;
  const text = invitation ? invitation.reason : body === attachment ? undefined : body;
  const isAction = text?.startsWith('/me ');
  return (
    <>
      {reply && (
        <button
          type="button"
          class="quoted"
          disabled={!reply.key}
          onClick={() => {
            if (reply.key) tell({ type: 'reveal', key: reply.key });
          }}
        >
          {reply.name && <bdi class="name">{reply.name}</bdi>} {reply.text}
        </button>
      )}
      {message.subject && !message.isAttachmentEncrypted && <div class="subject">{message.subject}</div>}
      {message.snippet && (
        <button type="button" class="link source" onClick={() => tell({ type: 'openSnippet', key })}>
          {message.snippet}
        </button>
      )}
      {text && (
        <div class={isAction ? 'action' : undefined}>
          <Body
            text={isAction ? `* ${name}${text.slice(3)}` : text}
            isUnstyled={message.isUnstyled}
            references={message.references}
          />
        </div>
      )}
      {message.isEdited && <div class="edited">(edited)</div>}
      {attachment && (
        <Attachment
          address={attachment}
          title={message.isAttachmentEncrypted ? message.subject : undefined}
          onSave={message.isAttachmentEncrypted ? () => tell({ type: 'saveFile', key }) : undefined}
        />
      )}
      {invitation && (
        <div class="card">
          <span>
            Invitation to the room <bdi class="name">{invitation.room}</bdi>
          </span>
          <button type="button" onClick={() => tell({ type: 'acceptInvitation', key })}>
            {message.isMine ? 'Open' : 'Join'}
          </button>
        </div>
      )}
      {message.notice && <div class="notice">{message.notice}</div>}
      {reactions.length > 0 && (
        <div class="reactions">
          {reactions.map(({ emoji, names, isMine }) => (
            <button
              type="button"
              aria-pressed={isMine}
              title={names.join(', ')}
              aria-label={`${emoji} ${names.length}, from ${names.join(', ')}`}
              onClick={() => tell({ type: 'react', key, emoji })}
            >
              {emoji} {names.length}
            </button>
          ))}
        </div>
      )}
    </>
  );
}

/** Never previewed: fetching it would tell its host that the message was opened. */
function Attachment({
  address,
  title,
  onSave,
}: {
  readonly address: string;
  readonly title?: string;
  readonly onSave?: () => void;
}): JSX.Element {
  let [name, host] = [address, ''];
  try {
    const url = new URL(address);
    host = url.host;
    name = decodeURIComponent(url.pathname.slice(url.pathname.lastIndexOf('/') + 1)) || address;
  } catch {
    // The address is shown as it came.
  }
  return (
    <div class="card">
      {onSave ? (
        <button type="button" class="link" onClick={onSave}>
          Save <bdi>{title ?? name}</bdi>
        </button>
      ) : (
        <a href={address}>
          <bdi>{name}</bdi>
        </a>
      )}
      <span class="muted">on {host}</span>
    </div>
  );
}

function Toolbar({ message, onReply, onEdit }: MessageActions & { readonly message: MessageView }): JSX.Element {
  const [mode, setMode] = useState<'react' | 'retract'>();
  const { key, isMine } = message;
  const finish = (event: Event, act: () => void): void => {
    (event.target as HTMLElement).closest('article')?.focus();
    setMode(undefined);
    act();
  };
  const toggle = (next: typeof mode) => () => setMode(mode === next ? undefined : next);
  return (
    <div class="toolbar" role="group" aria-label="Message actions">
      <IconButton icon="react" label="React" onClick={toggle('react')} />
      {mode === 'react' &&
        QUICK_REACTIONS.map((emoji) => (
          <button
            type="button"
            class="icon"
            onClick={(event) => finish(event, () => tell({ type: 'react', key, emoji }))}
          >
            {emoji}
          </button>
        ))}
      <IconButton icon="reply" label="Reply" onClick={() => onReply(message)} />
      {isMine && isEditable(message) && <IconButton icon="edit" label="Edit" onClick={() => onEdit(message)} />}
      {isMine && <IconButton icon="retract" label="Retract" onClick={toggle('retract')} />}
      {mode === 'retract' && (
        <button type="button" onClick={(event) => finish(event, () => tell({ type: 'retract', key }))}>
          Retract for everyone
        </button>
      )}
    </div>
  );
}

export function isEditable({ isMine, body, attachment, invitation, snippet }: MessageView): boolean {
  return isMine && body !== undefined && !attachment && !invitation && !snippet;
}
