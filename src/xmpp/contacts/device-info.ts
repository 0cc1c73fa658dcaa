// XEP-0199 ping, XEP-0092 version, XEP-0202 time and XEP-0012 last activity: asking, and answering.
import { ignoreFailure } from '../../base/async';
import { singleLine } from '../../base/text';
import type { Address, Jid } from '../core/address';
import type { Discovery } from '../core/discovery';
import { StanzaError } from '../core/errors';
import type { Iq } from '../core/iq';
import { childText, readCount, readTime, writeTime, xml, type Element } from '../core/xml';

export const NS_PING = 'urn:xmpp:ping';
const NS_VERSION = 'jabber:iq:version';
const NS_TIME = 'urn:xmpp:time';
const NS_LAST = 'jabber:iq:last';
const BRIEFLY = { timeoutMs: 5000 };

export interface DeviceDetails {
  readonly software?: string;
  /** Such as "14:05 (UTC+02:00)". */
  readonly localTime?: string;
  readonly idleSeconds?: number;
}

export interface OwnDevice {
  readonly version: string;
  /** Undefined when the user keeps it to themselves. */
  readonly idleSeconds: () => number | undefined;
  readonly mayKnow: (address: Address) => boolean;
}

export class DeviceInfo {
  constructor(
    private readonly iq: Iq,
    private readonly discovery: Discovery,
  ) {
    discovery.advertise(NS_PING);
    iq.handle('get', NS_PING, () => undefined);
  }

  /** A stranger gets the answer that an absent device would cause. The operating system is told to no one. */
  answerFor({ version, idleSeconds, mayKnow }: OwnDevice): void {
    const answers: Record<string, () => Element | false> = {
      [NS_VERSION]: () => xml('query', { xmlns: NS_VERSION }, xml('name', {}, 'Mercury'), xml('version', {}, version)),
      [NS_TIME]: () =>
        xml('time', { xmlns: NS_TIME }, xml('tzo', {}, ownOffset()), xml('utc', {}, writeTime(Date.now()))),
      [NS_LAST]: () => {
        const seconds = idleSeconds();
        return seconds !== undefined && xml('query', { xmlns: NS_LAST, seconds });
      },
    };
    this.discovery.advertise(...Object.keys(answers));
    for (const [xmlns, answer] of Object.entries(answers)) {
      this.iq.handle('get', xmlns, (_, from) => {
        const told = mayKnow(from.address) && answer();
        if (!told) throw new StanzaError('service-unavailable');
        return told;
      });
    }
  }

  /** What a device will not tell is left out. */
  async ask({ address, resource }: Jid): Promise<DeviceDetails> {
    const to = resource ? `${address}/${resource}` : address;
    const get = (name: string, xmlns: string) => this.iq.get(xml(name, { xmlns }), to, BRIEFLY).catch(ignoreFailure);
    const [version, time, last] = await Promise.all([
      get('query', NS_VERSION),
      get('time', NS_TIME),
      get('query', NS_LAST),
    ]);
    return {
      software:
        singleLine(['name', 'version', 'os'].map((name) => childText(version, name) ?? '').join(' ')) || undefined,
      localTime: localTime(readTime(childText(time, 'utc')), childText(time, 'tzo')),
      idleSeconds: readCount(last?.attrs.seconds),
    };
  }

  /** When someone with no device online was last here, where their server tells. */
  async lastSeen(address: Address): Promise<number | undefined> {
    const last = await this.iq.get(xml('query', { xmlns: NS_LAST }), address, BRIEFLY).catch(ignoreFailure);
    const seconds = readCount(last?.attrs.seconds);
    return seconds === undefined ? undefined : Date.now() - seconds * 1000;
  }
}

function ownOffset(): string {
  const minutes = -new Date().getTimezoneOffset();
  return (minutes < 0 ? '-' : '+') + writeTime(Math.abs(minutes) * 60_000).slice(11, 16);
}

function localTime(utc: number | undefined, zone = ''): string | undefined {
  const [offset, sign, hours, minutes] = /^([+-])(\d\d):(\d\d)$/.exec(zone === 'Z' ? '+00:00' : zone) ?? [];
  if (utc === undefined || !offset) return undefined;
  const shift = (sign === '-' ? -1 : 1) * (Number(hours) * 60 + Number(minutes)) * 60_000;
  return `${writeTime((utc % 86_400_000) + shift).slice(11, 16)} (UTC${offset})`;
}
