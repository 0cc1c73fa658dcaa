import path from 'node:path';
import { Emitter } from '../base/emitter';
import { Owner } from '../base/lifecycle';
import type { Log } from '../base/log';
import { Document, type DocumentFormat } from '../store/document';
import { fileNameFor } from '../store/files';
import { StoreFolder } from '../store/folder';
import type { Address } from '../xmpp/core/address';

/** Which account is in use, whether or not it is signed in, and the folder of what is stored for it. */
export class AccountHome extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;

  private current: { readonly address: Address; readonly folder: StoreFolder | undefined } | undefined;

  /** Without a `root`, nothing is stored. */
  constructor(
    private readonly root: string | undefined,
    private readonly log: Log,
  ) {
    super();
    this.own({ dispose: () => this.current?.folder?.dispose() });
  }

  get address(): Address | undefined {
    return this.current?.address;
  }

  get folder(): StoreFolder | undefined {
    return this.current?.folder;
  }

  use(address: Address | undefined): void {
    if (address === this.address) return;
    this.current?.folder?.dispose();
    const folder =
      address && this.root
        ? new StoreFolder(path.join(this.root, 'accounts', fileNameFor(address)), this.log)
        : undefined;
    folder?.start();
    this.current = address && { address, folder };
    this.changed.fire();
  }
}

/** A document of whichever account is in use. While there is no folder it lives in memory. */
export class AccountDocument<T extends object> extends Owner {
  private readonly changed = new Emitter();
  readonly onDidChange = this.changed.event;

  private document: Document<T> | undefined;
  private unstored: T;

  constructor(home: AccountHome, format: DocumentFormat<T>) {
    super();
    this.unstored = format.empty;
    this.own({ dispose: () => this.document?.dispose() });
    const open = (): void => {
      this.document?.dispose();
      this.unstored = format.empty;
      this.document = home.folder && new Document(home.folder, format);
      this.document?.own(this.document.onDidChange(() => this.changed.fire()));
      this.changed.fire();
    };
    open();
    this.own(home.onDidChange(open));
  }

  get value(): T {
    return this.document?.value ?? this.unstored;
  }

  async update(change: (current: T) => T): Promise<void> {
    if (this.document) {
      await this.document.update(change);
    } else {
      this.unstored = change(this.unstored);
      this.changed.fire();
    }
  }
}
