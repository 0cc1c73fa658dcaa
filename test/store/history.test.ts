import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ownEntry } from '../../src/chat/entry';
import { Viewport, VIEWPORT } from '../../src/chat/viewport';
import { parseStyling } from '../../src/webview/styling';
import { startDeveloper } from '../support/developer';

test('a page scrolls through a long history within its bound, and only the end is loaded at first', async (t) => {
  const account = { address: 'me@example.test' };
  const first = await startDeveloper(t, account, { signIn: false });
  const entries = Array.from({ length: 5000 }, (_, index) =>
    ownEntry({ id: `a-long-enough-id-${index}`, body: String(index) }),
  );
  first.chats.with('pat@example.test').history.add([...entries, ownEntry({ target: entries[0].id, emojis: ['👍'] })]);
  await first.stop();
  const { history } = (await startDeveloper(t, account, { signIn: false, storage: first.storage })).chats.with(
    'pat@example.test',
  );
  const viewport = new Viewport(history);
  assert.deepEqual([viewport.read().entries.at(-1).body, history.timeline.size < 1000], ['4999', true]);
  const seen = new Set();
  for (let page; (page = viewport.read()); viewport.move(-VIEWPORT.step)) {
    assert.ok(page.entries.length <= VIEWPORT.most);
    for (const { body } of page.entries) seen.add(body);
    if (!page.hasOlder) break;
  }
  assert.deepEqual([seen.size, history.timeline.resolve(viewport.read().entries[0]).reactions[0].emoji], [5000, '👍']);
  await viewport.reveal(entries[2500].key);
  assert.ok(viewport.read().entries.some(({ body }) => body === '2500') && viewport.read().hasNewer);
});

test('a correction that a room replays without its sender’s address is kept once', async (t) => {
  const dev = await startDeveloper(t, { address: 'me@example.test' }, { signIn: false });
  const chat = dev.rooms.chatOf('lobby@conference.example.test');
  const said = { time: Date.now(), nick: 'pat' };
  chat.history.add({ ...said, key: 'a', id: 'the-first-long-id', author: 'pat@example.test', body: 'tow' });
  for (const key of ['b', 'c'])
    chat.history.add({
      ...said,
      key,
      id: 'the-second-long-id',
      target: 'the-first-long-id',
      author: 'nick:pat',
      body: 'two',
    });
  assert.deepEqual(dev.texts(chat), ['tow', 'two']);
});

const show = (node) =>
  typeof node === 'string'
    ? node
    : node.kind === 'code'
      ? `code:${node.language}(${node.text})`
      : `${node.style ?? node.kind}(${(node.children ?? node.spans ?? node.blocks).map(show).join('')})`;

for (const [text, styled] of [
  ['a *b* _c_ ~d~ `*e*`', 'line(a strong(b) emphasis(c) strike(d) code(*e*))'],
  ['*_both_*', 'line(strong(emphasis(both)))'],
  ['*strong*plain*', 'line(strong(strong)plain*)'],
  ['* a * snake_case_name *.ts and *.js', 'line(* a * snake_case_name *.ts and *.js)'],
  ['*not\nstrong*', 'line(*not)line(strong*)'],
  ['>> a\n> b\nc', 'quote(quote(line(a))line(b))line(c)'],
  ['> ```js\n> *a*\nb', 'quote(code:js(*a*))line(b)'],
  ['```let a = 1;```', 'code:(let a = 1;)'],
]) {
  test(`styling of ${JSON.stringify(text)}`, () => assert.equal(parseStyling(text).map(show).join(''), styled));
}
