import type { Form, FormField, FormValues } from '../../xmpp/core/forms';
import { ask, pick, pickMany, required } from '../common/prompts';

export function questionsOf(form: Form): FormField[] {
  return form.fields.filter(({ type, name }) => name && type !== 'hidden' && type !== 'fixed');
}

/** Asks a server's questions one by one, leaving out those that `known` answers. */
export async function fillForm(
  title: string,
  form: Form,
  known: FormValues = {},
  fields = questionsOf(form),
): Promise<FormValues> {
  const values = { ...known };
  const open = fields.filter(({ name }) => !Object.hasOwn(known, name));
  const notes = [
    form.instructions,
    ...form.fields.filter(({ type }) => type === 'fixed').flatMap((field) => field.values),
  ]
    .filter(Boolean)
    .join(' ');
  for (const [index, field] of open.entries()) {
    const answer = await askField(
      `${title}: ${field.label}${open.length > 1 ? ` (${index + 1} of ${open.length})` : ''}`,
      field,
      field.description ?? notes,
    );
    if (answer.length > 0) values[field.name] = answer;
  }
  return values;
}

async function askField(title: string, field: FormField, prompt: string): Promise<string | string[]> {
  const { type, values } = field;
  const choices = field.options.map((option) => ({ ...option, picked: values.includes(option.value) }));
  if (type === 'boolean')
    return pick(
      title,
      [
        { label: 'Yes', value: '1' },
        { label: 'No', value: '0' },
      ],
      prompt,
    );
  if (type === 'list-single') return pick(title, choices, prompt);
  if (type === 'list-multi') return pickMany(title, choices, prompt);
  const isList = type.endsWith('-multi');
  const typed = await ask({
    title,
    prompt: isList ? `${prompt} Separate entries with a semicolon.` : prompt,
    value: values.join('; '),
    password: type === 'text-private',
    check: field.required ? required : undefined,
  });
  return isList
    ? typed
        .split(';')
        .map((entry) => entry.trim())
        .filter(Boolean)
    : typed;
}

export async function askNewPassword(title: string): Promise<string> {
  const password = await ask({ title, prompt: 'New password', password: true, check: required });
  await ask({
    title,
    prompt: 'The new password again',
    password: true,
    check: (typed) => (typed === password ? undefined : 'The two differ.'),
  });
  return password;
}
