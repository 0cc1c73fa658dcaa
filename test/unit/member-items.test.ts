import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Emitter } from '../../src/base/emitter';
import { MemberItems } from '../../src/team/state/member-items';
import { xml } from '../../src/xmpp/core/xml';
import { nodeOf, TeamNodes } from '../../src/xmpp/team/nodes';

for (const [name, steps, shown] of [
  ['a full read replaces all', 'some a b, all b', 'ab b'],
  ['a retraction counts at once', 'some a b, some -a', 'ab b'],
  ['a rebuilt node does not blink', 'some a, closed, all, some a, wait', 'a a a a a'],
  ['what is not published again goes', 'some a b, closed, all a, wait', 'ab ab ab a'],
  ['a node that stays closed empties', 'some a, closed, closed, wait', 'a a a '],
]) {
  test(`a member’s state: ${name}`, (t) => {
    t.mock.timers.enable({ apis: ['setTimeout'] });
    const items = new MemberItems(() => undefined);
    const seen = steps.split(', ').map((step) => {
      const [kind, ...ids] = step.split(' ');
      if (kind === 'wait') t.mock.timers.tick(10_000);
      else items.apply({ kind, items: new Map(ids.map((id) => [id.at(-1), id.startsWith('-') ? undefined : {}])) });
      return [...items.byId.keys()].join('');
    });
    assert.equal(seen.join(' '), shown);
  });
}

test('a notification in the same packet as an older answer is not undone by it', async () => {
  const [owner, node, events] = ['mate@example.test', nodeOf('shop'), new Emitter()];
  const payload = xml('properties', { xmlns: 'urn:mercury:cm:1' }, xml('property', { name: 'build' }, 'passing'));
  const nodes = new TeamNodes(
    { onMessage() {}, onDidEndSession() {} },
    {
      onEvent: events.event,
      async subscribe() {},
      async items() {
        events.fire({ owner, node, items: [{ id: 'a', payload }], retracted: [] });
        return [];
      },
    },
    { isOpenfire: () => new Promise(() => undefined) },
  );
  const items = new MemberItems(() => undefined);
  const seen = [];
  nodes.onDidChange((change) => {
    items.apply(change);
    seen.push(items.byId.get('a')?.values.build);
  });
  await nodes.follow(owner, node);
  assert.deepEqual(seen, ['passing', 'passing']);
});
