// Native inputs. Dismissing one throws a CancellationError, which ends the command quietly.
import * as vscode from 'vscode';
import { deferred } from '../../base/async';
import { addressFault, parseAddress, type Address } from '../../xmpp/core/address';
import { inert, inertLine } from './plain-text';

export interface Choice<T> {
  readonly label: string;
  readonly value: T;
  readonly icon?: string;
  readonly description?: string;
  readonly detail?: string;
  readonly picked?: boolean;
}

export interface Question {
  readonly title: string;
  readonly prompt?: string;
  readonly value?: string;
  readonly placeHolder?: string;
  readonly password?: boolean;
  /** Returns what is wrong. */
  readonly check?: (typed: string) => string | undefined;
}

type Item<T> = vscode.QuickPickItem & { readonly value: T };

export function required(typed: string): string | undefined {
  return typed.trim() ? undefined : 'This cannot be empty.';
}

export function answered<T>(answer: T | undefined): T {
  if (answer === undefined) throw new vscode.CancellationError();
  return answer;
}

export function itemOf<T>({ label, icon, description, detail, value, picked }: Choice<T>): Item<T> {
  return {
    value,
    picked,
    label: `${icon ? `$(${icon}) ` : ''}${inertLine(label)}`,
    description: description && inertLine(description),
    detail: detail && inertLine(detail),
  };
}

export async function ask({ title, prompt, check, ...options }: Question): Promise<string> {
  const validateInput = (typed: string): string | undefined => inert(check?.(typed) ?? '') || undefined;
  return answered(
    await vscode.window.showInputBox({
      ...options,
      title: inertLine(title),
      prompt: prompt && inertLine(prompt, 500),
      validateInput,
      ignoreFocusOut: true,
    }),
  );
}

export async function askAddress(title: string, prompt: string, value?: string): Promise<Address> {
  return parseAddress(await ask({ title, prompt, value, placeHolder: 'name@example.org', check: addressFault }));
}

export async function pick<T>(title: string, choices: readonly Choice<T>[], placeHolder?: string): Promise<T> {
  return answered(
    await vscode.window.showQuickPick(choices.map(itemOf), {
      title: inertLine(title),
      placeHolder: placeHolder && inertLine(placeHolder),
      matchOnDescription: true,
    }),
  ).value;
}

/** Asks only when there is a choice. */
export async function pickIfSeveral<T>(title: string, choices: readonly Choice<T>[], ifNone: string): Promise<T> {
  const [first, second] = choices;
  if (!first) throw new Error(ifNone);
  return second ? pick(title, choices) : first.value;
}

export async function pickMany<T>(title: string, choices: readonly Choice<T>[], placeHolder?: string): Promise<T[]> {
  return answered(
    await vscode.window.showQuickPick(choices.map(itemOf), {
      title: inertLine(title),
      placeHolder: placeHolder && inertLine(placeHolder),
      canPickMany: true,
    }),
  ).map(({ value }) => value);
}

/** One of `choices`, or whatever `fromTyped` makes of the text in the box. */
export async function pickOrType<T>(
  title: string,
  placeholder: string,
  choices: readonly Choice<T>[],
  fromTyped: (typed: string) => Choice<T> | undefined,
): Promise<T> {
  const items = choices.map(itemOf);
  const box = Object.assign(vscode.window.createQuickPick<Item<T>>(), {
    title: inertLine(title),
    placeholder,
    items,
    matchOnDescription: true,
  });
  box.onDidChangeValue((typed) => {
    const extra = typed.trim() ? fromTyped(typed.trim()) : undefined;
    box.items =
      extra && !choices.some(({ value }) => value === extra.value)
        ? [...items, { ...itemOf(extra), alwaysShow: true }]
        : items;
  });
  return untilAccepted(box, () => box.selectedItems[0]?.value);
}

/** Contacts to tick, and addresses to type. Enter adds what is typed, or else ends the choice. */
export async function pickPeople(
  title: string,
  contacts: readonly Choice<Address>[],
  mayBeNobody = false,
): Promise<Address[]> {
  const placeholder = mayBeNobody
    ? 'Type an address and press Enter, or only Enter to invite people later'
    : 'Tick contacts, or type an address and press Enter';
  const box = Object.assign(vscode.window.createQuickPick<Item<Address>>(), {
    title: inertLine(title),
    placeholder,
    // Beside a tick box, the icon of someone available would look like a tick.
    items: contacts.map((contact) => itemOf({ ...contact, icon: undefined })),
    canSelectMany: true,
    matchOnDescription: true,
    ignoreFocusOut: true,
  });
  return untilAccepted(box, () => {
    const ticked = box.selectedItems.map(({ value }) => value);
    if (!box.value.includes('@')) return ticked.length > 0 || (mayBeNobody && !box.value) ? ticked : undefined;
    const typed = box.value
      .split(/[\s,;]+/)
      .filter(Boolean)
      .map((word) => word.replace(/^<|>$/g, ''));
    const fault = typed.map(addressFault).find(Boolean);
    box.title = inertLine(fault ?? title);
    if (fault) return undefined;
    const chosen = new Set([...ticked, ...typed.map(parseAddress)]);
    const added = [...chosen].filter((address) => !box.items.some(({ value }) => value === address));
    box.value = '';
    box.items = [...added.map((value) => itemOf({ label: value, value })), ...box.items];
    box.selectedItems = box.items.filter(({ value }) => chosen.has(value));
    return undefined;
  });
}

/** Shows the box until `accept` returns something. */
export async function untilAccepted<T>(
  box: vscode.QuickPick<vscode.QuickPickItem>,
  accept: () => T | undefined,
): Promise<T> {
  const { promise, resolve } = deferred<T | undefined>();
  box.onDidHide(() => resolve(undefined));
  box.onDidAccept(() => {
    const result = accept();
    if (result !== undefined) resolve(result);
  });
  box.show();
  return answered(await promise.finally(() => box.dispose()));
}
