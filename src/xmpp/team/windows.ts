// What the Mercury windows of one account tell each other, across machines. See docs/protocol.md.
import { randomUUID } from 'node:crypto';
import { Emitter } from '../../base/emitter';
import type { Disposable } from '../../base/lifecycle';
import type { Status } from '../contacts/presence';
import type { Connection } from '../core/connection';
import { StanzaError } from '../core/errors';
import type { Iq } from '../core/iq';
import { PRIVATE_NODE, type Pep } from '../core/pep';
import { isTrue, readTime, writeTime, xml, type Element } from '../core/xml';
import { readLabel } from './values';

const NS = 'urn:mercury:windows:1';
const CLAIM_MS = 1500;

export interface ChosenStatus extends Status {
  /** The latest choice holds. Absent for one that no other machine has heard of. */
  readonly chosenAt?: number;
}

export interface WindowNews {
  readonly status?: ChosenStatus;
  /** Whether the user is at work in that window. */
  readonly isActive?: boolean;
}

export interface AlertClaim {
  /** Windows that share their storage get the same claim twice, and know it by this. */
  readonly id: string;
  readonly marks: readonly string[];
}

export class WindowChannel {
  private readonly heard = new Emitter<WindowNews & { readonly resource: string }>();
  readonly onDidHear = this.heard.event;

  constructor(
    private readonly connection: Connection,
    private readonly iq: Iq,
    private readonly pep: Pep,
  ) {
    connection.onMessage(({ stanza, from: { address, resource } }) => {
      const window = stanza.attrs.type === 'headline' && stanza.getChild('window', NS);
      if (!window || !resource || address !== connection.address) return;
      const { active } = window.attrs;
      const isActive = active === undefined ? undefined : isTrue(active);
      this.heard.fire({ resource, isActive, status: readStatus(window.getChild('status')) });
    });
  }

  tell(resource: string, { status, isActive }: WindowNews): void {
    const window = xml('window', { xmlns: NS, active: isActive?.toString() }, status && writeStatus(status));
    this.connection.post(xml('message', { to: this.deviceOf(resource), type: 'headline', id: randomUUID() }, window));
  }

  /** For a machine that signs in when no other is online. */
  async keepStatus(status: ChosenStatus): Promise<void> {
    if (await this.pep.isSupported()) await this.pep.publish(NS, 'status', writeStatus(status), PRIVATE_NODE);
  }

  async keptStatus(): Promise<ChosenStatus | undefined> {
    return (await this.pep.isSupported()) ? readStatus((await this.pep.items(NS))[0]?.payload) : undefined;
  }

  /** Resolves with the marks that the window grants. */
  async claim(resource: string, { id, marks }: AlertClaim): Promise<string[]> {
    const request = xml('alerts', { xmlns: NS, id }, marks.join(' '));
    return readMarks(await this.iq.set(request, this.deviceOf(resource), { timeoutMs: CLAIM_MS }));
  }

  answerClaims(grant: (claim: AlertClaim) => Promise<string[]>): Disposable {
    return this.iq.handle('set', NS, async (request, { address }) => {
      const id = readLabel(request.attrs.id);
      if (!id || address !== this.connection.address) throw new StanzaError('service-unavailable');
      return xml('alerts', { xmlns: NS }, (await grant({ id, marks: readMarks(request) })).join(' '));
    });
  }

  private deviceOf(resource: string): string {
    return `${this.connection.address}/${resource}`;
  }
}

function writeStatus({ availability, message, chosenAt = 0 }: ChosenStatus): Element {
  return xml('status', { xmlns: NS, availability, chosen: writeTime(chosenAt) }, message);
}

function readStatus(element: Element | undefined): ChosenStatus | undefined {
  const availability = (['available', 'away', 'dnd'] as const).find((name) => name === element?.attrs.availability);
  return (
    availability && { availability, message: readLabel(element?.getText()), chosenAt: readTime(element?.attrs.chosen) }
  );
}

function readMarks(element: Element | undefined): string[] {
  return element?.getText().match(/[0-9a-f]{12}/g) ?? [];
}
