// XEP-0004: data forms.
import { childText, xml, type Element } from './xml';

export const NS_FORMS = 'jabber:x:data';

export interface FormField {
  readonly name: string;
  readonly type: string;
  readonly label: string;
  readonly description?: string;
  readonly required: boolean;
  readonly values: readonly string[];
  readonly options: readonly { readonly label: string; readonly value: string }[];
}

export interface Form {
  readonly title?: string;
  readonly instructions?: string;
  readonly fields: readonly FormField[];
  /** The server asked with plain elements, as it did before data forms, and wants the answer likewise. */
  readonly isLegacy?: boolean;
}

export type FormValues = Record<string, string | readonly string[]>;

export function readForm(form: Element): Form {
  return {
    title: childText(form, 'title'),
    instructions:
      form
        .getChildren('instructions')
        .map((line) => line.getText())
        .join(' ') || undefined,
    fields: form.getChildren('field').map((field) => ({
      name: field.attrs.var ?? '',
      type: field.attrs.type ?? 'text-single',
      label: field.attrs.label ?? field.attrs.var ?? '',
      description: childText(field, 'desc'),
      required: field.getChild('required') !== undefined,
      values: field.getChildren('value').map((value) => value.getText()),
      options: field.getChildren('option').map((option) => {
        const value = childText(option, 'value') ?? '';
        return { value, label: option.attrs.label ?? value };
      }),
    })),
  };
}

/** The first value of each field. */
export function readValues(form: Element | undefined): Record<string, string | undefined> {
  return Object.fromEntries(
    form?.getChildren('field').map((field) => [field.attrs.var ?? '', childText(field, 'value')]) ?? [],
  );
}

export function submitForm(values: FormValues): Element {
  return xml(
    'x',
    { xmlns: NS_FORMS, type: 'submit' },
    Object.entries(values).map(([name, value]) =>
      xml(
        'field',
        { var: name, type: name === 'FORM_TYPE' ? 'hidden' : undefined },
        [value].flat().map((text) => xml('value', {}, text)),
      ),
    ),
  );
}

/** The form in a registration or search query (XEP-0077, XEP-0055), in either style. */
export function readQueryForm(query: Element | undefined, required: boolean): Form {
  const form = query?.getChild('x', NS_FORMS);
  if (form) return readForm(form);
  const asked =
    query?.getChildElements().filter(({ name }) => !['instructions', 'registered', 'x'].includes(name)) ?? [];
  const fields = asked.map(({ name }) => {
    const type = name === 'password' ? 'text-private' : 'text-single';
    return { name, type, label: name, required, values: [], options: [] };
  });
  return { instructions: childText(query, 'instructions'), fields, isLegacy: true };
}

export function answerQueryForm(xmlns: string, form: Form, values: FormValues): Element {
  if (form.isLegacy)
    return xml(
      'query',
      { xmlns },
      Object.entries(values).map(([name, value]) => xml(name, {}, value)),
    );
  const hidden = form.fields.filter(({ type }) => type === 'hidden').map(({ name, values }) => [name, values] as const);
  return xml('query', { xmlns }, submitForm({ ...Object.fromEntries(hidden), ...values }));
}
