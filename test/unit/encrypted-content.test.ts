import assert from 'node:assert/strict';
import { test } from 'node:test';
import { xml } from '../../src/xmpp/core/xml';
import { joinContent } from '../../src/xmpp/omemo/content';

for (const [what, text, start, end, body, quote] of [
  ['a quotation is set apart', '> Ready?\nDo not merge', 0, 9, 'Do not merge', 'Ready?'],
  ['so is one of several lines', '> One\n> two\n\nYes', 0, 13, 'Yes', 'One two'],
  ['a word inside is kept', 'Do not merge', 3, 7, 'Do not merge', undefined],
  ['a beginning that is no quotation is kept', 'Do not merge', 0, 7, 'Do not merge', undefined],
  ['what follows a quotation is kept', '> Ready?\nDo not merge', 0, 16, '> Ready?\nDo not merge', undefined],
])
  test(`whatever range stands outside an encrypted reply, ${what}`, () => {
    const stanza = xml(
      'message',
      { xmlns: 'jabber:client' },
      xml('reply', { xmlns: 'urn:xmpp:reply:0', id: 'earlier' }),
      xml('fallback', { xmlns: 'urn:xmpp:fallback:0', for: 'urn:xmpp:reply:0' }, xml('body', { start, end })),
    );
    const content = joinContent(stanza, { body: Buffer.from(text) }, 0);
    assert.deepEqual([content.body, content.replyTo.quote], [body, quote]);
  });
