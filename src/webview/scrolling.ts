import { useEffect, useLayoutEffect, useRef } from 'preact/hooks';
import { save, saved, tell } from './host';
import type { PageState } from './protocol';

const END_SLACK = 24;
const LOAD_AHEAD = 300;

export interface Scrolling {
  readonly list: { current: HTMLDivElement | null };
  readonly onScroll: () => void;
}

export function rowsOf(list: HTMLElement | null): HTMLElement[] {
  return [...(list?.querySelectorAll<HTMLElement>('article') ?? [])];
}

/** Keeps the view on the end of the chat, or on one message, while those around it come and go. */
export function useScrolling(
  state: PageState,
  reveal: { readonly key?: string } | undefined,
  onMove: (isAtEnd: boolean) => void,
): Scrolling {
  const list = useRef<HTMLDivElement>(null);
  const placedAt = useRef(-1);
  const askedFor = useRef<PageState | undefined>(undefined);

  const place = (): void => {
    const [element, { anchor }] = [list.current, saved()];
    const row = anchor && rowsOf(element).find(({ dataset }) => dataset.key === anchor.key);
    if (!element) return;
    element.scrollTop = row ? row.offsetTop - anchor.offset : element.scrollHeight;
    placedAt.current = element.scrollTop;
  };

  const notePosition = (): void => {
    const element = list.current;
    if (!element) return;
    const below = element.scrollHeight - element.scrollTop - element.clientHeight;
    const isAtEnd = below < END_SLACK && !state.hasNewer;
    const top = isAtEnd
      ? undefined
      : rowsOf(element).find((row) => row.offsetTop + row.offsetHeight > element.scrollTop);
    if (isAtEnd !== !saved().anchor) tell({ type: 'scrolled', isAtEnd });
    save({ anchor: top && { key: top.dataset.key ?? '', offset: top.offsetTop - element.scrollTop } });
    onMove(isAtEnd);
    const to =
      state.hasOlder && element.scrollTop < LOAD_AHEAD
        ? 'older'
        : state.hasNewer && below < LOAD_AHEAD
          ? 'newer'
          : undefined;
    if (!to || askedFor.current === state) return;
    askedFor.current = state;
    tell({ type: 'page', to });
  };

  useLayoutEffect(() => {
    if (reveal)
      save({
        anchor:
          reveal.key === undefined ? undefined : { key: reveal.key, offset: (list.current?.clientHeight ?? 0) / 3 },
      });
  }, [reveal]);

  useLayoutEffect(() => {
    place();
    notePosition();
  }, [state, reveal]);

  useEffect(() => {
    const observer = new ResizeObserver(place);
    if (list.current) observer.observe(list.current);
    return () => observer.disconnect();
  }, []);

  return {
    list,
    onScroll() {
      // Placing the view raises this event too, and is no move of the user's.
      if (list.current?.scrollTop === placedAt.current) return;
      placedAt.current = -1;
      notePosition();
    },
  };
}
