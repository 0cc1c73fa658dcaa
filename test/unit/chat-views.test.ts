import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { excerptOf } from '../../src/ui/chat/excerpt';
import { columnForChat, columnForCode } from '../../src/ui/chat/panel/columns';

describe('an excerpt', () => {
  const FENCE = '```';
  for (const [message, expected] of [
    [{ body: `See:\n${FENCE}ts\nconst a = b * 2;\n${FENCE}\nGood?` }, 'See: const a = b * 2; Good?'],
    [{ body: `${FENCE}\n*kept* in code` }, '*kept* in code'],
    [{ body: '*Bold* and _soft_ and ~gone~ and `code`' }, 'Bold and soft and gone and code'],
    [{ body: 'a_b_c, __init__ and 2 * 3' }, 'a_b_c, __init__ and 2 * 3'],
    [{ body: '> earlier\nMy answer' }, 'My answer'],
    [{ body: '> only *a* quotation' }, 'only a quotation'],
    [{ body: `Folded ${FENCE}ts let a; ${FENCE} already` }, 'Folded let a; already'],
    [{ body: `${FENCE}ts folded and cut…` }, 'folded and cut…'],
    [{ body: `${FENCE}npm test${FENCE}` }, 'npm test'],
    [{ body: `[shop] a.ts:1 at abc\n${FENCE}ts\nlet a;\n${FENCE}`, snippet: {} }, 'let a;'],
    [{ body: '*as typed*', isUnstyled: true }, '*as typed*'],
    [{ subject: 'Lunch', body: 'Now?' }, 'Lunch: Now?'],
    [{ notice: 'It could not be decrypted.' }, 'It could not be decrypted.'],
    [{ body: `aesgcm://files.example.test/a#${'ab'.repeat(44)}` }, 'An encrypted file'],
    [{ isRetracted: true }, 'A retracted message'],
  ])
    test(expected, () => assert.equal(excerptOf(message), expected));
});

/** Such as "*code | code+chat", where * is the active group, and +chat has a chat behind what it shows. */
const layout = (text) =>
  text.split(' | ').map((group, index) => ({
    column: index + 1,
    isActive: group.startsWith('*'),
    shows: { chat: 'chat', code: 'other', none: 'nothing' }[group.replace('*', '').slice(0, 4)],
    holdsChat: group.includes('chat'),
  }));
const BESIDE = undefined;

describe('a chat opens', () => {
  for (const [groups, own, expected] of [
    ['*none', undefined, 1],
    ['*code', undefined, BESIDE],
    ['*code | chat', undefined, 2],
    ['code | *chat', undefined, 2],
    ['chat | *code', undefined, 1],
    ['*code | none', undefined, 2],
    ['code | *code', undefined, BESIDE],
    ['*code | code | code+chat', undefined, 3],
    ['*code+chat', 1, BESIDE],
    ['code+chat | *chat', 1, 2],
    ['*code | chat | chat', 2, 2],
  ])
    test(`${groups}${own ? `, from ${own}` : ''}: ${expected ?? 'beside'}`, () =>
      assert.equal(columnForChat(layout(groups), own), expected));
});

describe('code that a chat links to opens', () => {
  for (const [groups, expected] of [
    ['*chat', BESIDE],
    ['code | *chat', 1],
    ['*chat | code', 2],
    ['code | *code | chat', 2],
  ])
    test(`${groups}: ${expected ?? 'beside'}`, () => assert.equal(columnForCode(layout(groups)), expected));
});
