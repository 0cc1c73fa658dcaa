// A page takes a second to start, and by then the user may be in a menu or typing elsewhere. So it never takes the focus.
let waiting: HTMLElement | null | undefined;

/** Focuses `element` now if the page has the focus, and otherwise when the page gets it. */
export function focusInPage(element: HTMLElement | null | undefined): void {
  if (document.hasFocus()) element?.focus({ preventScroll: true });
  else waiting = element;
}

/** Says where the focus goes when the page gets it, and nothing in it has it or waits for it. */
export function focusByDefault(find: () => HTMLElement | null): void {
  window.addEventListener('focus', () => {
    const element = waiting?.isConnected ? waiting : document.activeElement === document.body ? find() : undefined;
    waiting = undefined;
    element?.focus({ preventScroll: true });
  });
}
