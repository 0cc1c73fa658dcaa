import { Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import type { XmppClient } from '../../xmpp/client';
import type { WindowNews } from '../../xmpp/team/windows';

/** The account's other Mercury windows that are online, on this machine or another. */
export class OtherWindows extends Owner {
  private readonly found = new Emitter<string>();
  /** A window has come online, and must be told what it has missed. */
  readonly onDidFind = this.found.event;
  private readonly changed = new Emitter();
  readonly onDidChangeActivity = this.changed.event;
  private readonly byResource = new Map<string, { isActive: boolean; isSilent: boolean }>();

  constructor(private readonly xmpp: XmppClient) {
    super();
    const { connection } = xmpp;
    this.own(
      xmpp.presence.onDidChangeDevice(({ from: { address, resource = '' }, device }) => {
        if (address !== connection.address || resource === connection.resource) return;
        if (!device) this.forget(resource);
        else if (device.isMercury && device.priority >= 0) this.note(resource);
      }),
    );
    this.own(xmpp.windows.onDidHear(({ resource, isActive }) => this.note(resource, isActive)));
    this.own(connection.onDidEndSession(() => [...this.byResource.keys()].forEach((name) => this.forget(name))));
  }

  get isAnyActive(): boolean {
    return [...this.byResource.values()].some(({ isActive, isSilent }) => isActive && !isSilent);
  }

  /** The resources of those that are worth asking. */
  get answering(): string[] {
    return [...this.byResource].flatMap(([resource, { isSilent }]) => (isSilent ? [] : [resource]));
  }

  tellAll(news: WindowNews): void {
    for (const resource of this.byResource.keys()) this.xmpp.windows.tell(resource, news);
  }

  /** A server shows a sleeping laptop as online for minutes. It counts again when it is heard from. */
  noteSilence(resource: string): void {
    const window = this.byResource.get(resource);
    if (window) window.isSilent = true;
    this.changed.fire();
  }

  private note(resource: string, isActive?: boolean): void {
    const known = this.byResource.get(resource);
    this.byResource.set(resource, { isActive: isActive ?? known?.isActive ?? false, isSilent: false });
    if (!known) this.found.fire(resource);
    this.changed.fire();
  }

  private forget(resource: string): void {
    if (this.byResource.delete(resource)) this.changed.fire();
  }
}
