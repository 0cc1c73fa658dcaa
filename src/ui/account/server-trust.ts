import fs from 'node:fs';
import os from 'node:os';
import * as vscode from 'vscode';
import type { Address } from '../../xmpp/core/address';
import type { ServerOptions } from '../../xmpp/core/connection';
import type { ConnectionError } from '../../xmpp/core/errors';
import { chooseWarily } from '../common/notices';
import { answered } from '../common/prompts';
import { saveSetting, setting, proxySettings } from '../common/settings';

const pinOf = (domain: Address): string => `certificate:${domain} ${setting('account.server')}`;

/** What an invitation brought serves only the account that it made, wherever its server moves. */
const invitedPinOf = (domain: Address): string => `invited:${domain} ${setting('account.address')}`;

/** The editor shares these values among all of a user's machines. A change of the setting ends this one. */
const remoteCaFileKey = (): string =>
  `caFile:${vscode.env.remoteName ?? ''} ${os.hostname()} ${setting('account.caFile')}`;

/** Where the server is, and which certificate the user trusts for it. */
export class ServerTrust {
  constructor(private readonly pins: vscode.Memento) {}

  optionsFor(domain: Address): ServerOptions {
    return {
      server: setting('account.server') || undefined,
      caFile: this.caFile(),
      proxy: proxySettings(),
      fingerprint: this.pins.get<string>(invitedPinOf(domain)) ?? this.pins.get<string>(pinOf(domain)),
    };
  }

  /** For the account that the settings now name. */
  async acceptInvited(domain: Address, fingerprint: string | undefined): Promise<void> {
    await this.pins.update(invitedPinOf(domain), fingerprint);
  }

  /** Resolves to whether the user chose to trust the certificate. */
  async offer(domain: Address, { message, details: { certificate } }: ConnectionError): Promise<boolean> {
    if (!certificate) return false;
    const warning = certificate.changed
      ? 'You had trusted another certificate for this server. Someone may be in between.\n\n'
      : '';
    const detail = `${warning}SHA-256 fingerprint:\n${certificate.fingerprint.replace(/(.{47}):/, '$1\n')}\n\nTrust it only if your administrator confirms this fingerprint. No password has been sent.`;
    const answer = await chooseWarily(message, detail, 'Trust This Certificate', 'Choose CA File');
    if (answer === 'Trust This Certificate') {
      await this.pins.update(invitedPinOf(domain), undefined);
      await this.pins.update(pinOf(domain), certificate.fingerprint);
    }
    if (answer === 'Choose CA File') {
      const [file] = answered(
        await vscode.window.showOpenDialog({ title: 'The certificate of your authority, in PEM format' }),
      );
      // From a remote window, the setting would replace the path of the user's own machine.
      if (vscode.env.remoteName) await this.pins.update(remoteCaFileKey(), answered(file).fsPath);
      else await saveSetting('account.caFile', answered(file).fsPath);
    }
    return answer !== undefined;
  }

  private caFile(): string | undefined {
    const file = setting('account.caFile') || undefined;
    if (!vscode.env.remoteName) return file;
    // A remote window inherits the user's setting, which may be a path of their own machine.
    return [this.pins.get<string>(remoteCaFileKey()), file].find((path) => path && fs.existsSync(path));
  }
}
