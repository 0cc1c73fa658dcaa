import * as v from 'valibot';
import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import type { DocumentFormat } from '../../store/document';
import { AccountDocument, type AccountHome } from '../account-home';

const FORMAT: DocumentFormat<{ count: number }> = {
  name: 'sign-outs.json',
  version: 1,
  schema: v.object({ count: v.number() }),
  empty: { count: 0 },
};

/** Tells an account's other windows of a sign-out. In a browser, they do not hear that its password is gone. */
export class SignOuts extends Owner {
  private readonly heard = new Emitter();
  readonly onDidSignOutElsewhere = this.heard.event;

  private readonly document: AccountDocument<typeof FORMAT.empty>;
  private seen: { readonly address: string | undefined; readonly count: number };

  constructor(private readonly home: AccountHome) {
    super();
    this.document = this.own(new AccountDocument(home, FORMAT));
    this.seen = { address: home.address, count: this.document.value.count };
    this.own(this.document.onDidChange(() => this.review()));
  }

  announce(): Promise<void> {
    return this.document.update(({ count }) => {
      this.seen = { ...this.seen, count: count + 1 };
      return { count: count + 1 };
    });
  }

  private review(): void {
    const before = this.seen;
    this.seen = { address: this.home.address, count: this.document.value.count };
    if (this.seen.address === before.address && this.seen.count > before.count) this.heard.fire();
  }
}
