/** XEP-0384 version 0.3, which is the one that today's clients speak. */
export const NS_OMEMO = 'eu.siacs.conversations.axolotl';
export const DEVICE_LIST_NODE = `${NS_OMEMO}.devicelist`;
/** What Mercury adds to it. See docs/protocol.md. */
export const NS_SEALED = 'urn:mercury:sealed:1';
/** Anyone must be able to read a device's keys, such as the others in a room. */
export const OPEN_NODE = { 'pubsub#access_model': 'open' };

export const WHITELISTED_NODE = { 'pubsub#access_model': 'whitelist' };

export function bundleNodeOf(id: number): string {
  return `${NS_OMEMO}.bundles:${id}`;
}

/** Apart from the bundle, which the device may be publishing anew at that moment. */
export function removalNodeOf(id: number): string {
  return `${NS_SEALED}:removed:${id}`;
}

export function readDeviceId(text: string | undefined): number | undefined {
  const id = text !== undefined && /^\d{1,10}$/.test(text) ? Number(text) : 0;
  return id > 0 && id < 2 ** 32 ? id : undefined;
}
