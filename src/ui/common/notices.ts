import * as vscode from 'vscode';
import { describeError } from '../../base/log';
import { inert, inertLine } from './plain-text';

/** Buttons, by their labels. */
export type Actions = Record<string, (() => unknown) | undefined | false>;

const SHOW = {
  info: (text: string, labels: string[]) => vscode.window.showInformationMessage(text, ...labels),
  warning: (text: string, labels: string[]) => vscode.window.showWarningMessage(text, ...labels),
  error: (text: string, labels: string[]) => vscode.window.showErrorMessage(text, ...labels),
};

export function offeredActions(actions: Actions): Map<string, () => unknown> {
  return new Map(Object.entries(actions).flatMap(([label, action]) => (action ? [[label, action] as const] : [])));
}

/** Every toast goes through here. It returns at once. */
export function toast(level: keyof typeof SHOW, text: string, actions: Actions = {}, onDismiss?: () => void): void {
  const offered = offeredActions(actions);
  void SHOW[level](inertLine(text, 600), [...offered.keys()]).then((label) =>
    guarded(() => (offered.get(label ?? '') ?? onDismiss)?.()),
  );
}

/** Shows a failure to the user, in place of letting it vanish. */
export async function guarded(action: () => unknown): Promise<void> {
  try {
    await action();
  } catch (error) {
    if (!(error instanceof vscode.CancellationError)) toast('error', asSentence(describeError(error)));
  }
}

/** Reasons from the server are phrases, made to follow a colon. */
export function asSentence(text: string): string {
  return /^[a-z]+ .*[^.]$/.test(text) ? `That did not work: ${text}.` : text;
}

type Dialog = <T extends string>(question: string, detail: string, ...labels: T[]) => Promise<T | undefined>;

function modal(show: 'showInformationMessage' | 'showWarningMessage'): Dialog {
  return async (question, detail, ...labels) =>
    vscode.window[show](inertLine(question), { modal: true, detail: inert(detail) }, ...labels);
}

/** Resolves with the label that was pressed. */
export const choose: Dialog = modal('showInformationMessage');
/** The same, for a choice that carries a risk. */
export const chooseWarily: Dialog = modal('showWarningMessage');

/** Ends the command quietly unless the user agrees. */
export async function confirm(question: string, detail: string, label: string): Promise<void> {
  if (!(await choose(question, detail, label))) throw new vscode.CancellationError();
}

export async function withProgress<T>(title: string, work: () => Promise<T>): Promise<T> {
  return vscode.window.withProgress({ location: vscode.ProgressLocation.Window, title: inertLine(title) }, work);
}
