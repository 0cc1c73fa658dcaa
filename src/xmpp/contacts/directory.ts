// XEP-0055: searching the server's directory of people.
import { readAddress, type Address } from '../core/address';
import type { Discovery } from '../core/discovery';
import { answerQueryForm, NS_FORMS, readQueryForm, readValues, type Form, type FormValues } from '../core/forms';
import type { Iq } from '../core/iq';
import { xml, type Element } from '../core/xml';

export const NS_SEARCH = 'jabber:iq:search';

export interface DirectoryEntry {
  readonly address: Address;
  readonly details: readonly string[];
}

export interface Directory {
  readonly form: Form;
  search(values: FormValues): Promise<DirectoryEntry[]>;
}

export async function openDirectory(iq: Iq, discovery: Discovery): Promise<Directory> {
  const service = await discovery.findService(NS_SEARCH);
  if (!service) throw new Error('Searching is off, because the server has no directory.');
  const form = readQueryForm(await iq.get(xml('query', { xmlns: NS_SEARCH }), service.address), false);
  return {
    form,
    async search(values) {
      const query = await iq.set(answerQueryForm(NS_SEARCH, form, values), service.address);
      return readRows(query).flatMap(({ jid, ...rest }) => {
        const address = readAddress(jid);
        return address ? [{ address, details: Object.values(rest).filter((value): value is string => !!value) }] : [];
      });
    },
  };
}

/** A server answers with a form, or with the older plain items. */
function readRows(query: Element | undefined): Record<string, string | undefined>[] {
  const form = query?.getChild('x', NS_FORMS);
  if (form) return form.getChildren('item').map(readValues);
  return (query?.getChildren('item') ?? []).map((item) => ({
    ...Object.fromEntries(item.getChildElements().map((child) => [child.name, child.getText()])),
    jid: item.attrs.jid,
  }));
}
