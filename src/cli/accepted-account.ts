import * as v from 'valibot';
import type { Log } from '../base/log';
import { Document, type DocumentFormat } from '../store/document';
import { StoreFolder } from '../store/folder';
import { AddressSchema, type Address } from '../xmpp/core/address';
import { homeFolder } from './home';

/** The account that `mercury accept` made. The route and the fingerprint serve that address alone. */
export interface AcceptedAccount {
  readonly address?: Address;
  readonly server?: string;
  readonly fingerprint?: string;
}

export const ACCOUNT_FORMAT: DocumentFormat<AcceptedAccount> = {
  name: 'account.json',
  version: 1,
  schema: v.object({
    address: v.optional(AddressSchema),
    server: v.optional(v.string()),
    fingerprint: v.optional(v.string()),
  }),
  empty: {},
};

export function openAcceptedAccount(log: Log): Document<AcceptedAccount> {
  return new Document(new StoreFolder(homeFolder(), log), ACCOUNT_FORMAT);
}
