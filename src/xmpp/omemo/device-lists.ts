// XEP-0384 version 0.3, sections 4.2 and 4.3: which devices each account has.
import { ignoreFailure } from '../../base/async';
import { sameJson, unique } from '../../base/collections';
import { Emitter } from '../../base/emitter';
import type { Address } from '../core/address';
import type { Connection } from '../core/connection';
import { hasCondition, StanzaError } from '../core/errors';
import type { Pep, PepItem } from '../core/pep';
import { xml } from '../core/xml';
import { DEVICE_LIST_NODE, NS_OMEMO, OPEN_NODE, readDeviceId } from './namespaces';

const MAX_DEVICES = 100;
/** The server tells of a change only in a contact's list. Even that is asked for again, in case it did not. */
const BELIEVED_MS = { told: 10 * 60_000, untold: 5000 };
const ANSWER_MS = 10_000;
const SILENCE_MS = 30_000;

/** A refusal is an answer: there is nothing for us. After any other failure, it is not known. */
export function nothingIfRefused(error: unknown): PepItem[] {
  const isPassing = hasCondition(
    error,
    'offline',
    'remote-server-timeout',
    'resource-constraint',
    'internal-server-error',
  );
  if (isPassing || !(error instanceof StanzaError)) throw error;
  return [];
}

export class DeviceLists {
  private readonly changed = new Emitter<Address>();
  readonly onDidChange = this.changed.event;
  private readonly known = new Map<
    Address,
    { readonly ids: number[]; readonly at: number; readonly isTold: boolean }
  >();
  private readonly asking = new Map<Address, Promise<number[]>>();

  private readonly silences = new Map<Address, { readonly error: Error; readonly at: number }>();

  constructor(
    private readonly connection: Connection,
    private readonly pep: Pep,
    private readonly isToldOf: (address: Address) => boolean,
  ) {
    connection.onDidEndSession(() => {
      this.known.clear();
      this.silences.clear();
    });
    pep.onEvent(({ owner, node, items }) => {
      if (node === DEVICE_LIST_NODE && (this.known.has(owner) || this.asking.has(owner) || isToldOf(owner)))
        this.note(owner, readList(items));
    });
  }

  async of(address: Address): Promise<number[]> {
    const known = this.known.get(address);
    // A list may have been refused to us before we were a contact.
    const isTold = known?.isTold === true && this.isToldOf(address);
    if (known && Date.now() - known.at < BELIEVED_MS[isTold ? 'told' : 'untold']) return known.ids;
    // A server that is silent must not hold up every message to the others.
    const silence = this.silences.get(address);
    if (silence && Date.now() - silence.at < SILENCE_MS) throw silence.error;
    const fetching = this.fetch(address);
    if (!known?.at || !isTold) return fetching;
    fetching.catch(ignoreFailure);
    return known.ids;
  }

  fetch(address: Address): Promise<number[]> {
    const asking = this.asking.get(address) ?? this.ask(address).finally(() => this.asking.delete(address));
    this.asking.set(address, asking);
    return asking;
  }

  /** A message has come from this device, so a list without it may be out of date. */
  noteDevice(address: Address, id: number): void {
    const known = this.known.get(address);
    if (!known || known.ids.includes(id)) return;
    this.known.set(address, { ...known, at: 0 });
  }

  async publish(ids: readonly number[]): Promise<void> {
    const list = xml(
      'list',
      { xmlns: NS_OMEMO },
      ids.map((id) => xml('device', { id })),
    );
    await this.pep.publish(DEVICE_LIST_NODE, 'current', list, OPEN_NODE);
    this.note(this.connection.address, [...ids]);
  }

  private async ask(address: Address): Promise<number[]> {
    const before = this.known.get(address);
    const items = await this.pep
      .items(DEVICE_LIST_NODE, address, undefined, { timeoutMs: ANSWER_MS })
      .catch((error: unknown) => {
        if (hasCondition(error, 'remote-server-timeout'))
          this.silences.set(address, { error: error as Error, at: Date.now() });
        return nothingIfRefused(error);
      });
    // A notification can come in the same packet as the answer, and is then the newer.
    const told = this.known.get(address);
    const ids = told && told !== before && told.at > 0 ? told.ids : readList(items);
    this.note(address, ids);
    return ids;
  }

  private note(address: Address, ids: number[]): void {
    const before = this.known.get(address);
    this.known.set(address, { ids, at: Date.now(), isTold: this.isToldOf(address) });
    this.silences.delete(address);
    if (!sameJson(before?.ids, ids)) this.changed.fire(address);
  }
}

function readList(items: readonly PepItem[]): number[] {
  const item = items.find(({ id }) => id === 'current') ?? items.at(-1);
  const ids = item?.payload?.getChildren('device').flatMap(({ attrs }) => readDeviceId(attrs.id) ?? []);
  return unique(ids ?? []).slice(-MAX_DEVICES);
}
