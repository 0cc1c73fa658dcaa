import type { HostMessage, PageMessage, SavedPage } from './protocol';

declare function acquireVsCodeApi(): {
  postMessage(message: PageMessage): void;
  getState(): SavedPage | undefined;
  setState(state: SavedPage): void;
};

const editor = acquireVsCodeApi();

export function tell(message: PageMessage): void {
  editor.postMessage(message);
}

export function saved(): SavedPage {
  return editor.getState() ?? {};
}

export function save(fields: SavedPage): void {
  editor.setState({ ...saved(), ...fields });
}

/** Returns the function that stops listening. */
export function listen(listener: (message: HostMessage) => void): () => void {
  const receive = ({ data }: MessageEvent<HostMessage>): void => listener(data);
  window.addEventListener('message', receive);
  return () => window.removeEventListener('message', receive);
}
