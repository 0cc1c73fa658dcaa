// Gives OMEMO what it must know of the account, from the layers above it.
import path from 'node:path';
import { Owner } from '../base/lifecycle';
import { fileNameFor } from '../store/files';
import { StoreFolder } from '../store/folder';
import type { AccountServices } from '../team/account-services';
import type { ActivityFeed } from '../team/activity/feed';
import { screenSealedEvent } from '../team/activity/sealed-events';
import type { EncryptionOptions } from '../xmpp/omemo/omemo';

export interface CoreEncryption extends EncryptionOptions {
  /** Where a program that stores no history keeps its keys. Nothing is made there until it has some. */
  readonly folder?: string;
}

export class EncryptionWiring extends Owner {
  constructor(
    { xmpp, presence, log }: AccountServices,
    activity: ActivityFeed,
    options: CoreEncryption,
    receives: boolean,
  ) {
    super();
    const { omemo, connection, messages, rooms, intake } = xmpp;
    const { home, roster } = presence;
    this.own(omemo);
    intake.addStep((message) => screenSealedEvent(message, omemo));
    omemo.configure(options, {
      // A server tells of changes only those who show their presence.
      isFollowed: (address) =>
        receives &&
        (address === home.address || (roster.isKnown(address) && roster.get(address).item?.iSeeThem === true)),
      maySeeMe: (address) => roster.maySeeMe(address),
      isJoinedRoom: (address) => rooms.find(address) !== undefined,
      hasUsedMercury: (address) => activity.all.some(({ from }) => from === address),
    });
    this.own(
      home.onDidChange(() => {
        const { address } = home;
        const own = address && options.folder && path.join(options.folder, 'accounts', fileNameFor(address));
        intake.dropWaiting();
        omemo.use(address, own ? new StoreFolder(own, log) : home.folder);
      }),
    );
    this.own(connection.onDidStartSession(() => omemo.prepare()));
    if (receives) this.own(messages.onDidCatchUp(() => omemo.review()));
  }
}
