import fs from 'node:fs';
import path from 'node:path';
import { SerialTask } from '../base/async';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import { logFailure, type Log } from '../base/log';
import { listFolder } from '../platform/files';
import { makeFolder, replaceFile } from '../store/files';
import type { XmppClient } from '../xmpp/client';
import { imageType } from '../xmpp/contacts/profiles';
import type { Address } from '../xmpp/core/address';
import type { Roster } from './roster';

/** Contacts' avatars, fetched from their server when first shown and kept on disk under their hash. */
export class Avatars extends Owner {
  private readonly changed = new Emitter<Address>();
  readonly onDidChange = this.changed.event;

  private readonly ids = new Map<Address, string>();
  private files: Map<string, string> | undefined;
  private readonly attempted = new Set<string>();
  private readonly wanted = new Map<string, Address>();
  private readonly fetching: SerialTask;

  constructor(
    private readonly xmpp: XmppClient,
    roster: Roster,
    readonly folder: string,
    private readonly log: Log,
  ) {
    super();
    this.fetching = new SerialTask(() => this.fetchWanted(), logFailure(log, 'Avatars were not fetched'));
    const announce = (address: Address, id: string | undefined): void => {
      if (!roster.isKnown(address) || this.ids.get(address) === id) return;
      if (id && /^[0-9a-f]{40}$/.test(id)) this.ids.set(address, id);
      else this.ids.delete(address);
      this.changed.fire(address);
    };
    xmpp.profiles.followAvatars();
    this.own(xmpp.profiles.onDidAnnounceAvatar(({ address, id }) => announce(address, id)));
    this.own(
      xmpp.presence.onDidChangeDevice(({ from, device }) => {
        if (device?.avatarId) announce(from.address, device.avatarId);
      }),
    );
  }

  /** The image's file, when it is here. Otherwise it is fetched, and a change follows. */
  fileOf(address: Address): string | undefined {
    const id = this.ids.get(address);
    if (!id) return undefined;
    this.files ??= new Map(listFolder(this.folder).map(({ name }) => [path.parse(name).name, name]));
    const name = this.files.get(id);
    if (name) return path.join(this.folder, name);
    if (!this.attempted.has(id)) {
      this.attempted.add(id);
      this.wanted.set(id, address);
      this.fetching.trigger();
    }
    return undefined;
  }

  async publish(file: string): Promise<void> {
    await this.xmpp.profiles.publishAvatar(await fs.promises.readFile(file));
  }

  private async fetchWanted(): Promise<void> {
    for (const [id, address] of this.wanted) {
      this.wanted.delete(id);
      const bytes = await this.xmpp.profiles
        .fetchAvatar(address, id)
        .catch(logFailure(this.log, `The avatar of ${address} was not fetched`));
      if (!bytes) continue;
      const name = `${id}.${path.posix.basename(imageType(bytes) ?? '')}`;
      makeFolder(this.folder);
      await replaceFile(path.join(this.folder, name), bytes);
      this.files?.set(id, name);
      this.changed.fire(address);
    }
  }
}
