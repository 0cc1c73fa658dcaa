import fs from 'node:fs';
import type { Buffers } from '../../git/changes/snapshot';
import type { Repository } from '../../git/repository';
import type { Address } from '../../xmpp/core/address';
import { hasCondition } from '../../xmpp/core/errors';
import { requestFile, type FileRequest } from '../../xmpp/team/file-requests';
import type { AccountServices } from '../account-services';

export interface ComparisonSource {
  /** Whether this teammate has been told that the file is changed. No other path can be asked for. */
  readonly isOffered: (request: FileRequest) => boolean;
  readonly buffers: () => Promise<Buffers>;
  readonly mayCompare: ((request: FileRequest) => Promise<boolean>) | undefined;
}

/** Asks for, and hands out, one changed file at a time. */
export class Comparisons {
  private readonly asking = new Set<Address>();

  constructor(
    private readonly services: AccountServices,
    private readonly repository: Repository,
    private readonly source: ComparisonSource,
  ) {}

  /** Resolves when the teammate has agreed. `device` is the one that published the change. */
  async request(member: Address, group: string, path: string, device: string | undefined): Promise<Buffer> {
    const { xmpp, presence } = this.services;
    const buddy = presence.roster.get(member);
    const devices = buddy.devices
      .filter(({ isMercury }) => isMercury)
      .sort((a, b) => Number(b.resource === device) - Number(a.resource === device));
    for (const { resource } of devices) {
      try {
        return await requestFile(xmpp.iq, `${member}/${resource}`, group, path);
      } catch (error) {
        if (hasCondition(error, 'forbidden')) throw new Error(`${buddy.name} did not share ${path}.`, { cause: error });
        if (hasCondition(error, 'not-acceptable'))
          throw new Error(`${path} is too large to compare.`, { cause: error });
        if (hasCondition(error, 'remote-server-timeout'))
          throw new Error(`${buddy.name} did not answer.`, { cause: error });
        if (!hasCondition(error, 'service-unavailable')) throw error;
      }
    }
    throw new Error(`${buddy.name} has no editor online that could send ${path}.`);
  }

  async provide(request: FileRequest): Promise<Buffer | undefined> {
    const { isOffered, mayCompare, buffers } = this.source;
    if (!isOffered(request) || this.asking.has(request.from)) return undefined;
    this.asking.add(request.from);
    const isAgreed = await mayCompare?.(request).finally(() => this.asking.delete(request.from));
    // Sharing may have been paused while the question was open.
    if (!isAgreed || !isOffered(request)) return undefined;
    const file = this.repository.resolveInside(request.path);
    return (await buffers()).get(request.path) ?? (file === undefined ? undefined : fs.promises.readFile(file));
  }
}
