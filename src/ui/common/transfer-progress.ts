import * as vscode from 'vscode';
import { inertLine } from './plain-text';

export interface TransferWatch {
  readonly signal: AbortSignal;
  readonly onProgress: (bytes: number) => void;
}

/** Shows a file's progress, with a button to cancel it. That ends the command quietly. */
export async function withTransferProgress<T>(
  title: string,
  size: number,
  work: (watch: TransferWatch) => Promise<T>,
): Promise<T> {
  const options = { location: vscode.ProgressLocation.Notification, title: inertLine(title), cancellable: true };
  return vscode.window.withProgress(options, (progress, token) => {
    const stop = new AbortController();
    let shown = 0;
    const onProgress = (bytes: number): void => {
      const percent = Math.floor((100 * bytes) / Math.max(1, size));
      if (percent > shown) progress.report({ increment: percent - shown, message: `${percent}%` });
      shown = percent;
    };
    token.onCancellationRequested(() => stop.abort());
    return work({ signal: stop.signal, onProgress }).catch((error: unknown) => {
      throw stop.signal.aborted ? new vscode.CancellationError() : error;
    });
  });
}
