import { randomBytes } from 'node:crypto';
import * as v from 'valibot';
import { Owner } from '../../base/lifecycle';
import { digest } from '../../base/text';
import type { DocumentFormat } from '../../store/document';
import type { XmppClient } from '../../xmpp/client';
import { hasCondition } from '../../xmpp/core/errors';
import type { AlertClaim } from '../../xmpp/team/windows';
import { AccountDocument, type AccountHome } from '../account-home';
import type { OtherWindows } from './other-windows';

const Stored = v.object({
  shown: v.array(v.string()),
  /** What the latest claims were granted, so that the same claim by way of another window gets the same. */
  grants: v.optional(v.array(v.object({ id: v.string(), marks: v.array(v.string()) }))),
});
const FORMAT: DocumentFormat<v.InferOutput<typeof Stored>> = {
  name: 'alerts.json',
  version: 1,
  isExpendable: true,
  schema: Stored,
  empty: { shown: [] },
};
const REMEMBERED = { marks: 2000, grants: 10 };

/**
 * Every window of an account hears the same news. The first to claim a piece of it alerts the user. A claim goes to all
 * windows in one order, so the first of them decides a race, and the rest remember it.
 */
export class AlertClaims extends Owner {
  private readonly document: AccountDocument<typeof FORMAT.empty>;

  constructor(
    private readonly xmpp: XmppClient,
    home: AccountHome,
    private readonly windows: OtherWindows,
  ) {
    super();
    this.document = this.own(new AccountDocument(home, FORMAT));
    this.own(xmpp.windows.answerClaims((claim) => this.grant(claim)));
  }

  /** Resolves with the items that no window had claimed. */
  async claim<T>(items: readonly T[], keyOf: (item: T) => string): Promise<T[]> {
    const markOf = (item: T): string => digest(keyOf(item), 12);
    const { resource: own = '', state } = this.xmpp.connection;
    const id = randomBytes(6).toString('hex');
    let marks = items.map(markOf);
    for (const resource of [own, ...(state.kind === 'online' ? this.windows.answering : [])].sort()) {
      if (marks.length === 0) break;
      marks = await (resource === own ? this.grant({ id, marks }) : this.ask(resource, { id, marks }));
    }
    return items.filter((item) => marks.includes(markOf(item)));
  }

  /** The command line and older releases do not answer. Two alerts are better than none. */
  private async ask(resource: string, claim: AlertClaim): Promise<string[]> {
    try {
      return await this.xmpp.windows.claim(resource, claim);
    } catch (error) {
      if (hasCondition(error, 'remote-server-timeout')) this.windows.noteSilence(resource);
      return [...claim.marks];
    }
  }

  private async grant({ id, marks }: AlertClaim): Promise<string[]> {
    let granted = [...marks];
    try {
      await this.document.update((current) => {
        const { shown, grants = [] } = current;
        const earlier = grants.find((grant) => grant.id === id);
        const taken = new Set(shown);
        granted = marks.filter((mark) => (earlier ? earlier.marks.includes(mark) : !taken.has(mark)));
        if (earlier || granted.length === 0) return current;
        return {
          shown: [...shown, ...granted].slice(-REMEMBERED.marks),
          grants: [...grants, { id, marks: granted }].slice(-REMEMBERED.grants),
        };
      });
    } catch {
      // Without the file, this machine objects to nothing.
    }
    return granted;
  }
}
