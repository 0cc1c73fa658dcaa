import os from 'node:os';
import * as v from 'valibot';
import * as vscode from 'vscode';
import type { Event } from '../../base/emitter';
import type { Disposable } from '../../base/lifecycle';
import { chooseProxy, type ProxySettings } from '../../net/proxy-settings';
import { RADAR_LEVELS } from '../../team/radar/shared-work';
import { ENCRYPTION_MODES } from '../../xmpp/omemo/omemo';

const text = v.fallback(v.pipe(v.string(), v.trim()), '');
const optionalText = v.optional(v.string());

const SETTINGS = {
  'account.address': text,
  'account.server': text,
  'account.caFile': v.pipe(
    text,
    v.transform((file) => file.replace(/^~(?=[/\\])/, os.homedir())),
  ),
  'contacts.requests': v.fallback(v.picklist(['ask', 'accept', 'reject']), 'ask'),
  'presence.awayAfterMinutes': v.fallback(v.number(), 10),
  'chat.shareTypingAndReading': v.fallback(v.boolean(), true),
  'chat.encryption': v.fallback(v.picklist(ENCRYPTION_MODES), 'auto'),
  'notifications.mute': v.fallback(
    v.array(
      v.fallback(
        v.object({ project: optionalText, person: optionalText, kind: optionalText, branch: optionalText }),
        {},
      ),
    ),
    [],
  ),
  'notifications.system': v.fallback(v.array(text), []),
  // A misspelt level must not share more than its author meant.
  'radar.share': v.fallback(v.optional(v.picklist(RADAR_LEVELS), 'lines'), 'off'),
};
type Name = keyof typeof SETTINGS;
type Value<N extends Name> = v.InferOutput<(typeof SETTINGS)[N]>;

/** The editor takes long to answer, and some settings are asked for with every message. */
const known = new Map<Name, unknown>();

/** Call before anything else listens for a change of settings. */
export function followSettings(): Disposable {
  return vscode.workspace.onDidChangeConfiguration(() => known.clear());
}

/** Only the user's own value counts. A workspace is someone else's file. */
export function setting<N extends Name>(name: N): Value<N> {
  if (!known.has(name))
    known.set(name, v.parse(SETTINGS[name], vscode.workspace.getConfiguration('mercury').inspect(name)?.globalValue));
  return known.get(name) as Value<N>;
}

/** The editor applies these to its own requests, and never to a socket. */
export function proxySettings(): ProxySettings | undefined {
  const own = (name: string): unknown => vscode.workspace.getConfiguration('http').inspect(name)?.globalValue;
  return chooseProxy(process.env, {
    url: v.parse(text, own('proxy')),
    authorization: v.parse(text, own('proxyAuthorization')) || undefined,
    bypass: v.parse(v.fallback(v.array(text), []), own('noProxy')),
    isOff: own('proxySupport') === 'off',
  });
}

export const onDidChangeProxy: Event<void> = (listener) =>
  vscode.workspace.onDidChangeConfiguration((change) => {
    if (change.affectsConfiguration('http')) listener();
  });

export async function saveSetting<N extends Name>(name: N, value: Value<N>): Promise<void> {
  await vscode.workspace
    .getConfiguration('mercury')
    .update(name, value === '' ? undefined : value, vscode.ConfigurationTarget.Global);
}

export function onDidChangeSetting(name: Name | 'account'): Event<void> {
  return (listener) =>
    vscode.workspace.onDidChangeConfiguration((change) => change.affectsConfiguration(`mercury.${name}`) && listener());
}
