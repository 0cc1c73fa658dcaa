import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { Composer } from './composer';
import { focusByDefault, focusInPage } from './focus';
import { listen, save, saved, tell } from './host';
import { Icon, IconButton } from './icon-button';
import { isEditable } from './message';
import { MessageList } from './message-list';
import type { Draft, EncryptionView, MessageView, NewsView, PageState } from './protocol';

export function ChatPage(): JSX.Element | null {
  const [state, setState] = useState<PageState>();
  const [reveal, setReveal] = useState<{ key?: string }>();
  const [draft, setDraft] = useState<Draft>(saved().draft ?? { text: '' });
  const [refusal, setRefusal] = useState<string>();
  const [spoken, setSpoken] = useState('');
  const input = useRef<HTMLTextAreaElement>(null);
  const latest = state?.hasNewer ? undefined : state?.messages.at(-1);

  const changeDraft = (next: Draft): void => {
    save({ draft: next });
    setDraft(next);
    setRefusal(undefined);
  };
  const focusComposer = (): void => focusInPage(input.current);
  const compose = (next: Draft): void => {
    changeDraft(next);
    focusComposer();
  };
  const edit = (message: MessageView | undefined): void => {
    if (message) compose({ text: message.body ?? '', editKey: message.key, setAside: draft.setAside ?? draft.text });
  };
  const jumpToLatest = (): void => {
    tell({ type: 'page', to: 'latest' });
    focusComposer();
  };

  useLayoutEffect(() => {
    const stop = listen((message) => {
      const typed = saved().draft?.text ?? '';
      if (message.type === 'state') {
        save({ chatKey: message.state.chatKey, account: message.state.account });
        setState(message.state);
        if (message.revealKey !== undefined) setReveal({ key: message.revealKey || undefined });
      } else if (message.type === 'refused') {
        if (message.draft?.editKey) changeDraft({ ...message.draft, setAside: typed });
        else if (message.draft)
          changeDraft({ ...message.draft, text: [message.draft.text, typed].filter(Boolean).join('\n') });
        setRefusal(message.reason);
      } else {
        if (message.text && !typed) changeDraft({ text: message.text });
        setTimeout(focusComposer);
      }
    });
    focusByDefault(() => input.current);
    tell({ type: 'ready', anchorKey: saved().anchor?.key });
    return stop;
  }, []);

  useEffect(() => {
    if (latest && !latest.isMine && Date.now() - latest.time < 10_000)
      setSpoken(`${latest.name}: ${(latest.body ?? latest.notice ?? '').slice(0, 500)}`);
  }, [latest?.key]);

  if (!state) return null;
  return (
    <main>
      <Header state={state} />
      {state.banner && (
        <div class="banner" role="status">
          <span>{state.banner.text}</span>
          {state.banner.actions.map(([label, action], index) => (
            <button
              type="button"
              class={index > 0 ? 'secondary' : undefined}
              onClick={() => tell({ type: 'act', action })}
            >
              {label}
            </button>
          ))}
        </div>
      )}
      <News news={state.news} />
      <MessageList
        state={state}
        reveal={reveal}
        onEdit={edit}
        onReply={({ key }) => compose({ text: draft.setAside ?? draft.text, replyToKey: key })}
        onJumpToLatest={jumpToLatest}
        onLeave={focusComposer}
      />
      <div class="foot">
        <div class="typing">{state.typing}</div>
        {state.uploads.map(({ id, name, percent }) => (
          <div key={id} class="strip">
            <span>Sending {name}</span>
            <progress max={100} value={percent} aria-label={`Sending ${name}`} />
            <IconButton
              icon="close"
              label={`Cancel sending ${name}`}
              onClick={() => tell({ type: 'cancelUpload', id })}
            />
          </div>
        ))}
        {refusal && (
          <div class="refusal" role="alert">
            {refusal}
          </div>
        )}
        <Composer
          state={state}
          draft={draft}
          input={input}
          onChange={changeDraft}
          onEditLast={() => edit(state.messages.findLast(isEditable))}
          onSend={(sent) => {
            tell({ type: 'send', draft: sent });
            changeDraft({ text: sent.setAside ?? '' });
            if (!sent.editKey) jumpToLatest();
          }}
        />
        <Outlook encryption={state.encryption} />
      </div>
      <div class="unseen" aria-live="polite">
        {spoken}
      </div>
    </main>
  );
}

/** It lies over the oldest messages in view, so nothing moves when it comes and goes. */
function News({ news }: { readonly news: readonly NewsView[] }): JSX.Element {
  return (
    <div class="news" aria-live="polite">
      <div>
        {news.map(({ id, text, actions }) => (
          <div key={id} class="news-item">
            <span title={text}>{text}</span>
            {actions.map((action) => (
              <button type="button" class="link" onClick={() => tell({ type: 'answerNews', id, action })}>
                {action}
              </button>
            ))}
            <IconButton icon="close" label="Dismiss" onClick={() => tell({ type: 'answerNews', id })} />
          </div>
        ))}
      </div>
    </div>
  );
}

/** It keeps its height while empty, so that the chat does not jump. */
function Outlook({ encryption }: { readonly encryption: EncryptionView | undefined }): JSX.Element {
  return (
    <div class={`outlook protection ${encryption?.kind ?? ''}`} aria-live="polite">
      {encryption && <Icon icon={encryption.kind === 'plain' ? 'unlocked' : 'locked'} />}
      {encryption?.text}
      {encryption?.actions.map(([label, action]) => (
        <button type="button" class="link" onClick={() => tell({ type: 'act', action })}>
          {label}
        </button>
      ))}
    </div>
  );
}

function Header({
  state: { title, subtitle, presence, isRoom, occupants },
}: {
  readonly state: PageState;
}): JSX.Element {
  return (
    <header>
      {presence && <span class={`presence ${presence}`} aria-hidden="true" />}
      <h1>{title}</h1>
      <span class="subtitle" title={subtitle}>
        {subtitle}
      </span>
      {isRoom && occupants.length > 0 && (
        <button type="button" class="link" onClick={() => tell({ type: 'act', action: 'info' })}>
          {occupants.length} here
        </button>
      )}
      {(occupants.length > 0 || presence) && (
        <IconButton icon="invite" label="Invite people" onClick={() => tell({ type: 'act', action: 'invite' })} />
      )}
      {presence && (
        <IconButton icon="info" label="Contact info" onClick={() => tell({ type: 'act', action: 'info' })} />
      )}
    </header>
  );
}
