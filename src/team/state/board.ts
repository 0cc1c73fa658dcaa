import { randomUUID } from 'node:crypto';
import * as v from 'valibot';
import { sameJson } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { isKnownToRun, thisProcess } from '../../platform/processes';
import { Document, type DocumentFormat } from '../../store/document';
import type { StoreFolder } from '../../store/folder';
import type { OpeningRecord } from '../../xmpp/team/nodes';

const Posted = v.object({ account: v.string(), node: v.string(), item: v.string() });
export type Posted = v.InferOutput<typeof Posted>;

const Stored = v.object({
  posted: v.array(Posted),
  /** The process that last published properties. */
  propertiesBy: v.optional(v.string()),
  /** Names a making of the node of which the members have not been told yet. */
  untold: v.optional(v.string()),
});

const FORMAT: DocumentFormat<v.InferOutput<typeof Stored>> = {
  name: 'board.json',
  version: 1,
  schema: Stored,
  empty: { posted: [] },
};

/** What this clone has on the server, so that any of its processes can finish or take down what another began. */
export class Board extends Owner implements OpeningRecord {
  private readonly document: Document<typeof FORMAT.empty>;

  constructor(folder: StoreFolder) {
    super();
    this.document = this.own(new Document(folder, FORMAT));
  }

  get hasPosted(): boolean {
    return this.document.read().posted.length > 0;
  }

  async posted(): Promise<readonly Posted[]> {
    return (await this.document.current()).posted;
  }

  async note(entry: Posted, isPosted: boolean): Promise<void> {
    if (this.document.read().posted.some((other) => sameJson(other, entry)) === isPosted) return;
    await this.document.update((current) => ({
      ...current,
      posted: [...current.posted.filter((other) => !sameJson(other, entry)), ...(isPosted ? [entry] : [])],
    }));
  }

  /** Whether the properties that stand are those of another process that still runs. */
  async arePropertiesOfAnother(): Promise<boolean> {
    const { propertiesBy = '' } = await this.document.current();
    return propertiesBy !== thisProcess && isKnownToRun(propertiesBy);
  }

  async takeOverProperties(): Promise<void> {
    if ((await this.document.current()).propertiesBy !== thisProcess)
      await this.document.update((current) => ({ ...current, propertiesBy: thisProcess }));
  }

  async isOpeningUntold(): Promise<boolean> {
    return (await this.document.current()).untold !== undefined;
  }

  async noteOpening(): Promise<() => Promise<unknown>> {
    const untold = randomUUID();
    await this.document.update((current) => ({ ...current, untold }));
    return () =>
      this.document.update((current) => (current.untold === untold ? { ...current, untold: undefined } : current));
  }
}
