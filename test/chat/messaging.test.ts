import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { afterEach, test } from 'node:test';
import { befriend, startDeveloper } from '../support/developer';
import { startPeer } from '../support/peer';
import { startProxy } from '../support/proxy';
import { onBothServers } from '../support/servers';
import { eventually, settles, sleep } from '../support/wait';

onBothServers('chat with an independent client', (server) => {
  afterEach(() => server.releaseClients());

  async function friends(t, route = {}) {
    const dev = await startDeveloper(t, { ...(await server.account()), ...route });
    const peer = await startPeer(server, await server.account('peer'));
    await befriend(dev, peer);
    let ids = 0;
    const send = (children, id = `peer-message-number-${++ids}`, type = 'chat') =>
      peer.raw(`<message to="${dev.address}" type="${type}" id="${id}">${children}</message>`).then(() => id);
    const chat = dev.chats.with(peer.address);
    return { dev, peer, chat, send, last: () => dev.read(chat).at(-1) };
  }

  test('typing, receipts and read markers, both ways', async (t) => {
    const { dev, peer, chat, send, last } = await friends(t);
    chat.typing.noteDraft(false);
    await peer.message(({ chat_state }) => chat_state === 'composing');
    chat.send('hello');
    assert.equal(last().delivery, 'waiting');
    const { id } = await peer.message(/hello/);
    await eventually(() => last().delivery === 'received');
    await peer.run('c["xep_0333"].send_marker(JID(args[0]), args[1], "displayed")', dev.address, id);
    await eventually(() => last().delivery === 'displayed');
    await send('<composing xmlns="http://jabber.org/protocol/chatstates"/>');
    await eventually(() => chat.typing.names.length === 1);
    const theirs = await send(
      '<body>hi</body><request xmlns="urn:xmpp:receipts"/><markable xmlns="urn:xmpp:chat-markers:0"/>',
    );
    await peer.message(({ receipt }) => receipt === theirs);
    assert.deepEqual([chat.typing.names, chat.summary.unread, dev.inbox.length], [[], 1, 1]);
    chat.markRead();
    await peer.message(({ displayed }) => displayed?.id === theirs);
    assert.equal(chat.summary.unread, 0);
  });

  test('corrections, replies, reactions and retractions, both ways, and only by the author', async (t) => {
    const { dev, peer, chat, send } = await friends(t);
    const key = chat.send('teh');
    const { id } = await peer.message(/teh/);
    await chat.correct(key, 'the');
    assert.equal((await peer.message(/^the/)).replace.id, id);
    const theirs = await send(
      `<body>&gt; the 😀\nwhat?</body><reply xmlns="urn:xmpp:reply:0" id="${id}"/><fallback xmlns="urn:xmpp:fallback:0" for="urn:xmpp:reply:0"><body start="0" end="8"/></fallback>`,
    );
    await send(`<body>which?</body><replace xmlns="urn:xmpp:message-correct:0" id="${theirs}"/>`);
    await send(`<retract xmlns="urn:xmpp:message-retract:1" id="${id}"/>`);
    await peer.run('c["xep_0444"].send_reactions(JID(args[0]), args[1], ["👍"])', dev.address, id);
    await settles(() =>
      assert.deepEqual(
        dev
          .read(chat)
          .map(({ body, isEdited, replyTo, reactions }) => [
            body,
            isEdited,
            replyTo?.id,
            reactions.map(({ emoji }) => emoji),
          ]),
        [
          ['the', true, undefined, ['👍']],
          ['which?', true, id, []],
        ],
      ),
    );
    const question = dev.read(chat)[1].key;
    await chat.toggleReaction(question, '🎉');
    assert.deepEqual((await peer.message(({ reactions }) => reactions?.id === theirs)).reactions.values, ['🎉']);
    chat.send('this one', { replyToKey: question });
    assert.match((await peer.message(/^> which\?\nthis one$/)).xml, new RegExp(`<reply [^>]*id="${theirs}"`));
    await chat.retract(key);
    await peer.message(({ xml }) => new RegExp(`<retract [^>]*id="${id}"`).test(xml));
    await send(`<retract xmlns="urn:xmpp:message-retract:1" id="${theirs}"/><body>fallback</body>`);
    await settles(() =>
      assert.deepEqual(
        dev.read(chat).map(({ body, isRetracted }) => isRetracted || body),
        [true, true, 'this one'],
      ),
    );
  });

  test('subjects, encrypted messages, repeated ids and a bounce', async (t) => {
    const { dev, chat, send } = await friends(t);
    await send('<subject>Build</subject><body>broke</body>', 'n', 'normal');
    await send('<subject>News</subject><body>today</body>', 'h', 'headline');
    await send('<body>use OMEMO</body><encryption xmlns="urn:xmpp:eme:0" namespace="eu.siacs.conversations.axolotl"/>');
    await send('<body>ok</body>', '1');
    await send('<body>ok</body>', '1');
    await settles(() =>
      assert.deepEqual(
        dev.read(chat).map(({ subject, body, notice }) => notice ?? [subject, body].join()),
        ['Build,broke', 'News,today', 'This message is encrypted with OMEMO, which Mercury cannot read.', ',ok', ',ok'],
      ),
    );
    const nobody = dev.chats.with(`nobody@${server.domain}`);
    nobody.send('anyone?');
    await settles(() =>
      assert.deepEqual(
        dev.read(nobody).map(({ delivery }) => delivery),
        ['failed'],
      ),
    );
    nobody.retry(dev.read(nobody)[0].key);
    await assert.rejects(
      nobody
        .sent(dev.read(nobody)[0].key)
        .then(() => dev.xmpp.roster.fetch())
        .then(() => sleep(300))
        .then(() => nobody.sent(dev.read(nobody)[0].key)),
      /was not sent/,
    );
    assert.throws(() => chat.send('x'.repeat(50_001)), /the limit is 50,000 characters/);
  });

  test('a stranger arrives as a request, and learns nothing', async (t) => {
    const dev = await startDeveloper(t, await server.account());
    const stranger = await startPeer(server, await server.account('stranger'));
    await stranger.raw(
      `<message to="${dev.address}" type="chat" id="s1"><body>psst</body><request xmlns="urn:xmpp:receipts"/></message>`,
    );
    const { chat } = await eventually(() => dev.inbox[0]);
    assert.ok(chat.isRequest);
    chat.typing.noteDraft(false);
    chat.markRead();
    await dev.xmpp.roster.fetch();
    await stranger.sync();
    assert.deepEqual(stranger.from(dev.address), []);
    chat.send('who is this?');
    assert.ok(!chat.isRequest);
    await stranger.message(/who is this/);
    await stranger.say(dev.address, 'a friend');
    await eventually(() => dev.inbox.length === 2);
    const elsewhere = await startDeveloper(t, dev.account);
    await eventually(() => elsewhere.texts(stranger.address).length === 3);
    assert.ok(!elsewhere.chats.with(stranger.address).isRequest);
  });

  test('a stranger who claims to write through a room learns nothing either', async (t) => {
    const dev = await startDeveloper(t, await server.account());
    const stranger = await startPeer(server, await server.account('stranger'));
    await stranger.raw(
      `<message to="${dev.address}" type="chat" id="s1"><body>psst</body><request xmlns="urn:xmpp:receipts"/><x xmlns="http://jabber.org/protocol/muc#user"/></message>`,
    );
    const { chat } = await eventually(() => dev.inbox[0]);
    chat.typing.noteDraft(false);
    chat.markRead();
    await dev.xmpp.roster.fetch();
    await stranger.sync();
    assert.deepEqual(stranger.from(dev.address), []);
  });

  test('devices stay in step, and reading on one clears the other', async (t) => {
    const { dev, peer, chat } = await friends(t);
    const laptop = await startDeveloper(t, dev.account);
    const phone = await startPeer(server, dev.account);
    await phone.say(peer.address, 'from the phone');
    await peer.message(/phone/);
    await peer.say(phone.jid, 'to the phone');
    for (const device of [dev, laptop])
      await settles(() =>
        assert.deepEqual(
          device.read(peer.address).map(({ author, body }) => [author, body]),
          [
            ['me', 'from the phone'],
            [peer.address, 'to the phone'],
          ],
        ),
      );
    dev.settings.sharesActivity = false;
    assert.equal(laptop.chats.with(peer.address).summary.unread, 1);
    chat.markRead();
    await eventually(() => laptop.chats.with(peer.address).summary.unread === 0);
  });

  test('a message written offline waits through a restart, and two windows send it once', async (t) => {
    const proxy = await startProxy(server.port);
    t.after(proxy.stop);
    const { dev, peer, chat } = await friends(t, { server: proxy.url });
    proxy.setDown(true);
    await eventually(() => !dev.presence.isOnline);
    chat.send('first');
    chat.send('second');
    await chat.retract(chat.send('oops'));
    await dev.stop();
    proxy.setDown(false);
    const windows = await Promise.all([1, 2].map(() => startDeveloper(t, dev.account, { storage: dev.storage })));
    await peer.message(/second/);
    await peer.say(dev.address, 'got them');
    await sleep(300);
    assert.deepEqual(peer.bodies(), ['first', 'second']);
    for (const window of windows) {
      await settles(() =>
        assert.deepEqual(
          window.read(peer.address).map(({ body, delivery }) => [body, delivery]),
          [
            ['first', 'received'],
            ['second', 'received'],
            [undefined, undefined],
            ['got them', undefined],
          ],
        ),
      );
      await settles(() => assert.equal(window.inbox.length, 1));
    }
  });

  test('the archive fills a gap with no duplicate, and does not undo clearing', async (t) => {
    const { dev, peer, chat } = await friends(t);
    await peer.say(dev.address, 'before');
    await eventually(() => chat.summary.unread === 1);
    await dev.stop();
    const phone = await startPeer(server, dev.account);
    const missed = Array.from({ length: 270 }, (_, index) => `missed ${index}`);
    await peer.run('[c.send_message(args[0], body, mtype="chat") for body in args[1]]', dev.address, missed);
    await phone.message(/missed 269/, 30_000);
    await phone.stop();
    await sleep(200);
    await peer.say(dev.address, 'stored offline');
    await peer.sync();
    const back = await startDeveloper(t, dev.account, { storage: dev.storage });
    await settles(() => assert.deepEqual(back.texts(peer.address), ['before', ...missed, 'stored offline']));
    const found = [];
    for await (const { messages } of back.chats.search('26 MISSED')) found.push(...messages.map(({ body }) => body));
    assert.deepEqual(found.slice(-3), ['missed 226', 'missed 126', 'missed 26']);
    await back.chats.with(peer.address).history.clear();
    await back.stop();
    const elsewhere = await startDeveloper(t, dev.account);
    const copy = elsewhere.chats.with(peer.address);
    await eventually(() => elsewhere.texts(peer.address).includes('stored offline'));
    assert.ok(elsewhere.texts(peer.address).length <= 250);
    while (copy.earlier.mayExist) await copy.earlier.load();
    assert.deepEqual(
      [elsewhere.texts(peer.address), copy.summary.unread, elsewhere.inbox],
      [['before', ...missed, 'stored offline'], 0, []],
    );
    const again = await startDeveloper(t, dev.account, { storage: dev.storage });
    await peer.say(dev.address, 'after');
    await settles(() => assert.deepEqual(again.texts(peer.address), ['after']));
    await again.chats.with(peer.address).earlier.load();
    assert.deepEqual(again.texts(peer.address), ['after']);
  });

  test('a snippet reads as a code block, and a file is uploaded with progress or cancelled', async (t) => {
    const { dev, peer, chat } = await friends(t);
    chat.send('```ts\nlet a;\n```', {
      snippet: { project: 'shop', path: 'src/a.ts', firstLine: 3, lastLine: 4, revision: 'abcdef1' },
    });
    assert.match((await peer.message(/^```ts/)).xml, /<snippet (?=[^>]*path="src\/a.ts")[^>]*start="3"/);
    const content = Buffer.alloc(300_000, 'a');
    const progress = [];
    const file = {
      name: 'a ü.txt',
      type: 'text/plain',
      size: content.length,
      open: () => Readable.from([content.subarray(0, 9), content.subarray(9)]),
    };
    await chat.sendFile({ ...file, onProgress: (sent) => progress.push(sent) });
    const { oob, body } = await peer.message(/^https:/);
    assert.deepEqual([oob.url, progress], [body, [9, 300_000]]);
    assert.equal(
      await peer.run(
        'len(__import__("urllib.request").request.urlopen(args[0], context=__import__("ssl").create_default_context(cafile=args[1])).read())',
        body,
        server.caFile,
      ),
      300_000,
    );
    // Repeated, since a wrong order of closing crashes the process only now and then.
    for (let round = 0; round < 20; round++) {
      const cancel = new AbortController();
      await assert.rejects(
        chat.sendFile({ ...file, signal: cancel.signal, onProgress: () => cancel.abort() }),
        /abort/i,
      );
    }
    await assert.rejects(chat.sendFile({ ...file, size: 2 ** 30 }), /at most 16384 KB/);
    assert.equal(dev.read(chat).length, 2);
  });
});
