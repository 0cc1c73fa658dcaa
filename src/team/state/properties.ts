import { Owner } from '../../base/lifecycle';
import type { Address } from '../../xmpp/core/address';
import type { Membership } from '../group/membership';
import type { PublishedState } from './published-state';

const MAX_CHARACTERS = 4096;

/** Named values that other extensions publish to a group. They are published anew in each run. */
export class Properties extends Owner {
  private values: Readonly<Record<string, string>> = {};

  constructor(
    private readonly membership: Membership,
    private readonly published: PublishedState,
  ) {
    super();
  }

  start(): void {
    this.own(this.membership.onDidChange(() => this.publish()));
    this.publish();
  }

  of(member: Address): Record<string, string> {
    return Object.fromEntries(this.published.of(member, 'properties').flatMap(({ values }) => Object.entries(values)));
  }

  set(name: string, value: string | undefined): void {
    if (!/^[a-z][\w.-]{0,63}$/i.test(name))
      throw new Error(
        'The name of a property is a letter, then up to 63 letters, digits, dots, dashes or underscores.',
      );
    const others = Object.entries(this.values).filter(([other]) => other !== name);
    const values = Object.fromEntries(value === undefined ? others : [...others, [name, value]]);
    if (JSON.stringify(values).length > MAX_CHARACTERS)
      throw new Error(`A group's properties may hold ${MAX_CHARACTERS} characters in all.`);
    this.values = values;
    this.publish();
  }

  private publish(): void {
    if (!this.membership.group) this.values = {};
    const isShown = !this.membership.isPaused && Object.keys(this.values).length > 0;
    this.published.set('properties', isShown ? { kind: 'properties', values: this.values } : undefined);
  }
}
