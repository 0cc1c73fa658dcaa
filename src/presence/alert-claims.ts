import * as v from 'valibot';
import { Owner } from '../base/lifecycle';
import { digest } from '../base/text';
import type { DocumentFormat } from '../store/document';
import { AccountDocument, type AccountHome } from './account-home';

const FORMAT: DocumentFormat<{ shown: string[] }> = {
  name: 'alerts.json',
  version: 1,
  isExpendable: true,
  schema: v.object({ shown: v.array(v.string()) }),
  empty: { shown: [] },
};
const REMEMBERED = 2000;

/** Every window of an account hears the same news. The first to claim a piece of it alerts the user. */
export class AlertClaims extends Owner {
  private readonly document: AccountDocument<typeof FORMAT.empty>;

  constructor(home: AccountHome) {
    super();
    this.document = this.own(new AccountDocument(home, FORMAT));
  }

  /** Returns the items that no window had claimed. */
  async claim<T>(items: readonly T[], keyOf: (item: T) => string): Promise<T[]> {
    let won = [...items];
    const markOf = (item: T): string => digest(keyOf(item), 12);
    try {
      await this.document.update((current) => {
        const shown = new Set(current.shown);
        won = items.filter((item) => !shown.has(markOf(item)));
        return won.length === 0 ? current : { shown: [...current.shown, ...won.map(markOf)].slice(-REMEMBERED) };
      });
    } catch {
      // Without the file, two alerts are better than none.
    }
    return won;
  }
}
