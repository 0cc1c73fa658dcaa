import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { describe, test } from 'node:test';
import { systemCommand } from '../../src/ui/notifications/system-command';
import { isChosen, noticeOf, whyUnavailable } from '../../src/ui/notifications/system-news';
import { showSystemNotice } from '../../src/ui/notifications/system-notifier';
import { scratch } from '../support/scratch';

const ODD = { title: '-e "Ann"', text: `$(date) \`date\` '; <b>&</b> C:\\new\nline` };
const ONE_LINE = ODD.text.replace('\n', ' ');

describe('other people’s text is data', () => {
  test('on Linux it follows the options, with markup and escapes disarmed', () =>
    assert.deepEqual(systemCommand('linux', ODD).args.slice(-3), [
      '--',
      ODD.title,
      "$(date) `date` '; &lt;b&gt;&amp;&lt;/b&gt; C:\\\\new line",
    ]));

  test('on macOS it is the last arguments of a fixed script', () => {
    const [odd, tame] = [ODD, { title: 'a', text: 'b' }].map((notice) => systemCommand('darwin', notice).args);
    assert.deepEqual([odd.slice(0, -2), odd.slice(-3)], [tame.slice(0, -2), ['Mercury', ODD.title, ONE_LINE]]);
  });

  test('on Windows it is only in the environment of the system’s own PowerShell', () => {
    const { file, args, env } = systemCommand('win32', ODD, 'D:\\Win');
    assert.deepEqual(args, systemCommand('win32', { title: 'a', text: 'b' }).args);
    assert.deepEqual(env, { MERCURY_NOTICE_TITLE: ODD.title, MERCURY_NOTICE_TEXT: ONE_LINE });
    assert.equal(file, 'D:\\Win\\System32\\WindowsPowerShell\\v1.0\\powershell.exe');
  });
});

describe('what is chosen', () => {
  for (const [chosen, expected] of [
    [[], []],
    [['messages'], ['messages', 'mentions']],
    [['mentions'], ['mentions']],
    [['conflicts', 'misspelt'], ['conflicts']],
  ])
    test(`[${chosen}]`, () =>
      assert.deepEqual(
        ['messages', 'mentions', 'conflicts'].filter((topic) => isChosen(topic, chosen)),
        expected,
      ));
});

describe('a burst is one notification', () => {
  const news = (title, text, topic = 'messages') => ({ topic, notice: () => ({ title, text }) });
  for (const [burst, title, text] of [
    [[news('Ann', 'one')], 'Ann', 'one'],
    [[news('Ann', 'one'), news('Ann', 'two')], 'Ann (and 1 more)', 'two'],
    [[news('Ann', 'you!', 'mentions'), news('Bob', 'two'), news('Cy', 'three')], 'Ann, Bob and 1 more', 'Ann: you!'],
  ])
    test(title, () => assert.deepEqual(noticeOf(burst), { title, text }));
});

test('only a local desktop window can raise one', () => {
  assert.equal(whyUnavailable({ isRemote: false, isBrowser: false }), undefined);
  assert.match(whyUnavailable({ isRemote: true, isBrowser: false }), /remote window/);
  assert.match(whyUnavailable({ isRemote: true, isBrowser: true }), /browser/);
});

describe('running notify-send', { skip: process.platform !== 'linux' }, () => {
  function onPath(t, script) {
    const [folder, before] = [scratch('tools'), process.env.PATH];
    if (script) writeFileSync(path.join(folder, 'notify-send'), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
    process.env.PATH = folder;
    t.after(() => (process.env.PATH = before));
    return folder;
  }

  test('no shell comes between', async (t) => {
    const folder = onPath(t, 'printf "%s\\n" "$@" > "$0.args"');
    await showSystemNotice(ODD);
    const args = readFileSync(path.join(folder, 'notify-send.args'), 'utf8').trimEnd().split('\n');
    assert.deepEqual(args, systemCommand('linux', ODD).args);
  });

  test('its absence is named', (t) => {
    onPath(t);
    return assert.rejects(showSystemNotice(ODD), { message: 'notify-send is not installed' });
  });

  test('a failure gives its cause, and not the message', (t) => {
    onPath(t, 'echo no desktop >&2; exit 1');
    return assert.rejects(showSystemNotice(ODD), { message: 'notify-send failed (no desktop)' });
  });
});
