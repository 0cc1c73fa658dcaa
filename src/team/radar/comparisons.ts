import fs from 'node:fs';
import type { Entry } from '../../git/changes/objects';
import type { Buffers } from '../../git/changes/snapshot';
import { isRegular } from '../../git/changes/trees';
import type { Repository } from '../../git/repository';
import type { Address } from '../../xmpp/core/address';
import { hasCondition } from '../../xmpp/core/errors';
import { requestFile, type FileRequest } from '../../xmpp/team/file-requests';
import type { AccountServices } from '../account-services';
import type { OwnLine } from './own/line';

/** `branch` names the line of work, where that is not the one that the user has open. */
export type CompareRequest = FileRequest & { readonly branch?: string };

export interface ComparisonSource {
  /** The version of the file that this teammate has been told of. No other can be asked for. */
  readonly findOffer: (request: FileRequest) => Promise<{ line: OwnLine; entry: Entry | undefined } | undefined>;
  readonly isSealed: () => boolean;
  readonly buffers: (workTree: Repository) => Promise<Buffers>;
  readonly readBlob: (id: string) => Promise<Buffer | undefined>;
  readonly mayCompare: ((request: CompareRequest) => Promise<boolean>) | undefined;
}

/** Asks for, and hands out, one changed file at a time. */
export class Comparisons {
  private readonly asking = new Set<Address>();

  constructor(
    private readonly services: AccountServices,

    private readonly source: ComparisonSource,
  ) {}

  /** Resolves when the teammate has agreed. `device` is the one that published the change. */
  async request(member: Address, group: string, path: string, device?: string, line?: string): Promise<Buffer> {
    const { xmpp, presence } = this.services;
    const buddy = presence.roster.get(member);
    const devices = buddy.devices
      .filter(({ isMercury }) => isMercury)
      .sort((a, b) => Number(b.resource === device) - Number(a.resource === device));
    for (const { resource } of devices) {
      try {
        return await requestFile(this.source.isSealed() ? xmpp.sealedIq : xmpp.iq, `${member}/${resource}`, {
          group,
          path,
          line,
        });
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
    const { findOffer, mayCompare, buffers, readBlob } = this.source;
    const asked = (await findOffer(request))?.line;
    if (!asked || !mayCompare || this.asking.has(request.from)) return undefined;
    this.asking.add(request.from);
    const branch = asked.isOpen ? undefined : asked.source.branch;
    const isAgreed = await mayCompare({ ...request, branch }).finally(() => this.asking.delete(request.from));
    // Sharing may have been paused while the question was open.
    const offer = isAgreed ? await findOffer({ ...request, line: asked.id }) : undefined;
    if (offer?.line.id !== asked.id) return undefined;
    const { workTree, isOpen } = offer.line;
    if (!workTree) return offer.entry && isRegular(offer.entry.mode) ? readBlob(offer.entry.id) : undefined;
    const unsaved = isOpen ? (await buffers(workTree)).get(request.path) : undefined;
    const file = workTree.resolveInside(request.path);
    return unsaved ?? (file === undefined ? undefined : fs.promises.readFile(file));
  }
}
