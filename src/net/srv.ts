// RFC 2782: service records.
import type { SrvRecord } from 'node:dns';
import { Resolver } from 'node:dns/promises';
import { describeError, errorCode } from '../base/log';

export type SrvLookup = (name: string) => Promise<SrvRecord[]>;

const askDns: SrvLookup = (name) => new Resolver({ timeout: 2000, tries: 2 }).resolveSrv(name);

/** `failure` is why DNS gave no answer, which is not the answer that there is no record. */
export async function findService(name: string, lookUp = askDns): Promise<{ records: SrvRecord[]; failure?: string }> {
  try {
    return { records: await lookUp(name) };
  } catch (error) {
    const code = errorCode(error);
    return {
      records: [],
      failure: code === 'ENOTFOUND' || code === 'ENODATA' ? undefined : (code ?? describeError(error)),
    };
  }
}

/** By priority, and within one by a draw that favours weight. */
export function inOrderToTry<T extends SrvRecord>(records: readonly T[]): T[] {
  return records
    .map((record) => ({ record, draw: Math.random() ** (1 / (record.weight + 0.01)) }))
    .sort((a, b) => a.record.priority - b.record.priority || b.draw - a.draw)
    .map(({ record }) => record);
}
