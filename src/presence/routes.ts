import * as v from 'valibot';
import { logFailure, type Log } from '../base/log';
import { Document, type DocumentFormat } from '../store/document';
import { StoreFolder } from '../store/folder';
import type { RouteMemory } from '../xmpp/core/connection';

const FORMAT: DocumentFormat<{ servers: Record<string, string> }> = {
  name: 'routes.json',
  version: 1,
  isExpendable: true,
  schema: v.object({ servers: v.record(v.string(), v.string()) }),
  empty: { servers: {} },
};

/** Where each domain's server was last found from this machine, for when DNS fails. Its certificate is still checked. */
export class StoredRoutes implements RouteMemory {
  private readonly document: Document<typeof FORMAT.empty>;

  constructor(
    folder: string,
    private readonly log: Log,
  ) {
    this.document = new Document(new StoreFolder(folder, log), FORMAT);
  }

  recall(domain: string): string | undefined {
    return new Map(Object.entries(this.document.read().servers)).get(domain);
  }

  remember(domain: string, server: string): void {
    if (this.recall(domain) === server) return;
    this.document
      .update(({ servers }) => ({ servers: { ...servers, [domain]: server } }))
      .catch(logFailure(this.log, 'The route to the server was not saved'));
  }
}
