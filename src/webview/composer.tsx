import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { tell } from './host';
import { IconButton } from './icon-button';
import type { Draft, MessageView, PageState } from './protocol';
import { withoutStyling } from './styling';

interface Props {
  readonly state: PageState;
  readonly draft: Draft;
  readonly input: { current: HTMLTextAreaElement | null };
  readonly onChange: (draft: Draft) => void;
  readonly onSend: (draft: Draft) => void;
  readonly onEditLast: () => void;
}

const MAX_SUGGESTIONS = 6;
/** What some input methods report, after composing has ended, for the Enter that ended it. */
const IME_KEY_CODE = 229;

function sendFiles(files: readonly File[]): void {
  for (const file of files) void file.arrayBuffer().then((bytes) => tell({ type: 'paste', name: file.name, bytes }));
}

function quotationOf({ name, body = '', isUnstyled }: MessageView): string {
  const start = body.slice(0, 2000);
  return `${name}: ${(isUnstyled ? start : withoutStyling(start)).slice(0, 200)}`;
}

export function Composer({ state, draft, input, onChange, onSend, onEditLast }: Props): JSX.Element {
  const [choice, setChoice] = useState<number | 'dismissed'>(0);
  const picker = useRef<HTMLInputElement>(null);
  const { text, editKey, replyToKey } = draft;
  const caret = input.current?.selectionStart ?? text.length;
  const typed = /(?:^|\s)@(\S*)$/.exec(text.slice(Math.max(0, caret - 80), caret))?.[1]?.toLowerCase();
  const suggestions =
    typed === undefined || choice === 'dismissed'
      ? []
      : state.occupants.filter((nick) => nick.toLowerCase().startsWith(typed)).slice(0, MAX_SUGGESTIONS);
  const chosen = typeof choice === 'number' ? suggestions[choice] : undefined;
  const answered = state.messages.find(({ key }) => key === replyToKey);

  useLayoutEffect(() => {
    const box = input.current;
    if (!box) return;
    box.style.height = 'auto';
    box.style.height = `${box.scrollHeight}px`;
  }, [text]);

  const complete = (nick: string): void => {
    const box = input.current;
    box?.setRangeText(`${nick} `, caret - (typed?.length ?? 0), caret, 'end');
    box?.focus();
    onChange({ ...draft, text: box?.value ?? text });
  };
  const cancel = (): void => onChange({ text: draft.setAside ?? text });
  const send = (): void => {
    const latest = input.current?.value ?? text;
    if (latest.trim()) onSend({ ...draft, text: latest });
  };

  const onKeyDown = (event: KeyboardEvent): void => {
    const { key, shiftKey } = event;
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- nothing else tells of that Enter
    if (event.isComposing || event.keyCode === IME_KEY_CODE) return;
    if (chosen && (key === 'Tab' || key === 'Enter') && !shiftKey) complete(chosen);
    else if (chosen && (key === 'ArrowDown' || key === 'ArrowUp'))
      setChoice((suggestions.indexOf(chosen) + suggestions.length + (key === 'ArrowUp' ? -1 : 1)) % suggestions.length);
    else if (chosen && key === 'Escape') setChoice('dismissed');
    else if (key === 'Enter' && !shiftKey) send();
    else if (key === 'ArrowUp' && text === '') onEditLast();
    else if (key === 'Escape' && (editKey ?? replyToKey)) cancel();
    else return;
    event.preventDefault();
  };

  const onPaste = (event: ClipboardEvent): void => {
    // Office programs put a picture of copied text beside the text.
    const files = event.clipboardData?.types.includes('text/plain') ? [] : [...(event.clipboardData?.files ?? [])];
    if (files.length > 0) event.preventDefault();
    sendFiles(files);
  };

  return (
    <>
      {chosen && (
        <ul id="suggestions" class="suggestions" role="listbox" aria-label="People in this room">
          {suggestions.map((nick, index) => (
            <li id={`suggestion-${index}`} role="option" aria-selected={nick === chosen} onClick={() => complete(nick)}>
              {nick}
            </li>
          ))}
        </ul>
      )}
      {(editKey ?? replyToKey) && (
        <div class="strip">
          <span>
            {editKey
              ? 'Editing your message'
              : `Replying to ${answered ? quotationOf(answered) : 'an earlier message'}`}
          </span>
          <IconButton icon="close" label="Cancel (Escape)" onClick={cancel} />
        </div>
      )}
      <div class="composer">
        <textarea
          ref={input}
          rows={1}
          dir="auto"
          value={text}
          placeholder={`Message ${state.title}`}
          aria-label={`Message ${state.title}`}
          aria-controls={chosen && 'suggestions'}
          aria-activedescendant={chosen && `suggestion-${suggestions.indexOf(chosen)}`}
          onKeyDown={onKeyDown}
          onPaste={onPaste}
          onInput={({ currentTarget }) => {
            setChoice(0);
            onChange({ ...draft, text: currentTarget.value });
            if (!editKey) tell({ type: 'typed', text: currentTarget.value });
          }}
        />
        {state.isRemote && (
          <>
            <input
              ref={picker}
              type="file"
              multiple
              hidden
              onChange={({ currentTarget }) => {
                sendFiles([...(currentTarget.files ?? [])]);
                currentTarget.value = '';
              }}
            />
            <IconButton icon="upload" label="Upload from this computer" onClick={() => picker.current?.click()} />
          </>
        )}
        <IconButton icon="attach" label="Send a file" onClick={() => tell({ type: 'act', action: 'attach' })} />
        <IconButton icon="send" label="Send (Enter)" onClick={send} />
      </div>
    </>
  );
}
