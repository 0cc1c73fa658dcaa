// Seeded and quick. For a longer run: MERCURY_FUZZ_RUNS=200000 MERCURY_SEED=7 npm test -- test/fuzz/parsers.test.ts
import assert from 'node:assert/strict';
import { cpSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { parsePatches } from '../../src/git/changes/diffs';
import { parseCommits } from '../../src/git/commits';
import { interpret } from '../../src/git/operations/moves/head-moves';
import { parseReflog } from '../../src/git/refs/reflog';
import { commitPage, withoutSecrets } from '../../src/git/remotes';
import { wordsOf } from '../../src/team/activity/entry';
import { writeBody } from '../../src/team/events/wording';
import { narrow } from '../../src/team/group/changes';
import { editMembers } from '../../src/team/group/file/file-editor';
import { readGroupFile } from '../../src/team/group/file/file-reader';
import { decodeFile } from '../../src/team/group/file/file-text';
import { SharingRules } from '../../src/team/group/rules';
import { compose } from '../../src/team/radar/line-ranges';
import { inert, markdownText } from '../../src/ui/common/plain-text';
import { parseStyling } from '../../src/webview/styling';
import { serialize, xml } from '../../src/xmpp/core/xml';
import { readMessage } from '../../src/xmpp/messaging/envelope';
import { StreamParser } from '../../src/xmpp/stream/parser';
import { readTeamState } from '../../src/xmpp/team/state';
import { startDeveloper } from '../support/developer';
import { scratch } from '../support/scratch';

const RUNS = Number(process.env.MERCURY_FUZZ_RUNS ?? 1000);
const options = (share = 1) => ({ seed: Number(process.env.MERCURY_SEED ?? 1), numRuns: Math.ceil(RUNS * share) });
const holds = (name, arbitraries, check) =>
  test(name, () =>
    fc.assert(
      fc.property(...arbitraries, (...values) => void check(...values)),
      options(),
    ),
  );

const NASTY = [
  '../',
  '..\\',
  '/',
  '.git/',
  'C:',
  '--output=x',
  '\0',
  '\n',
  '\r\n',
  '\x1b[2J',
  '\u202e',
  '\ud800',
  '<',
  '&',
  '"',
  "'",
  '$(bug)',
  '](command:x)',
  '__proto__',
  'constructor',
  '-1',
  '9'.repeat(20),
  '1e999',
  '*',
  '`',
  '```',
  '> ',
  '_',
  '~',
  ' ',
  ',',
  '{',
  '[',
  '//',
  '@',
  'a',
];
const nasty = fc
  .array(fc.oneof(fc.constantFrom(...NASTY), fc.string({ unit: 'binary', maxLength: 3 })), { maxLength: 12 })
  .map((parts) => parts.join(''));
/** A valid sample with a few cuts and insertions, which gets deeper into a parser than noise does. */
const damaged = (sample) =>
  fc
    .array(fc.tuple(fc.nat(sample.length), fc.nat(12), nasty), { maxLength: 4 })
    .map((edits) => edits.reduce((text, [at, cut, added]) => text.slice(0, at) + added + text.slice(at + cut), sample));
const attributes = (valid) =>
  fc.record(
    Object.fromEntries(
      Object.entries(valid).map(([name, value]) => [
        name,
        fc.oneof({ weight: 3, arbitrary: fc.constant(value) }, nasty, damaged(value)),
      ]),
    ),
    { requiredKeys: [] },
  );
const [A, B] = ['a', 'b'].map((digit) => digit.repeat(40));
const MERCURY = { xmlns: 'urn:mercury:cm:1' };
const files = (valid) =>
  fc
    .array(fc.tuple(attributes(valid), damaged('src/a.ts')), { maxLength: 3 })
    .map((list) => list.map(([attrs, text]) => xml('file', attrs, text)));

function assertInside(file) {
  const resolved = [
    path.posix.resolve('/repo', file),
    path.win32.resolve('C:\\repo', file).replaceAll('\\', '/').slice(2),
  ];
  for (const place of resolved) assert.ok(place.startsWith('/repo/') && !/\/\.git(\/|$)/i.test(place), file);
}

function overTheWire(element) {
  const found = [];
  const parser = new StreamParser().on('element', (stanza) => found.push(stanza)).on('fault', assert.fail);
  parser.write(
    `<stream:stream xmlns="jabber:client" xmlns:stream="http://etherx.jabber.org/streams">${serialize(element)}`,
  );
  assert.equal(found.length, 1);
  return found[0];
}

const KINDS = ['commit', 'push', 'add', 'switch', 'merge', 'share', 'constructor'];
const eventAttributes = attributes({
  id: '1',
  project: 'shop',
  revision: A,
  previous: B,
  branch: 'main',
  detail: 'amend',
  time: '2026-01-01T00:00:00Z',
  url: 'https://git.example.test/a.git',
  files: '3',
  commits: '2',
});
holds(
  'an event gives only safe paths, revisions and addresses, and one line of words',
  [fc.constantFrom(...KINDS), eventAttributes, files({ from: 'b.ts', status: 'R' }), nasty],
  (kind, attrs, listed, text) => {
    const stanza = overTheWire(
      xml(
        'message',
        {},
        xml('body', {}, text),
        xml('event', { ...MERCURY, kind, ...attrs }, listed, xml('commit', { id: A }, text)),
      ),
    );
    const { event, body } = readMessage(stanza, { address: 'a@example.test' }, 'me@example.test', 'live');
    if (!event) return;
    for (const { path: file, from = 'x' } of event.files) [file, from].forEach(assertInside);
    for (const revision of [event.revision, event.previous]) assert.match(revision ?? A, /^[0-9a-f]+$/);
    assert.match(event.url ?? 'https://', /^(https?:|git:|ssh:|\w[\w.-]*@)/i);
    assert.doesNotMatch(wordsOf({ event, body }, 'a').headline, /\p{Cc}/u);
    assert.ok(writeBody(event, 'a').startsWith('['));
  },
);

holds(
  'radar state gives only safe paths and ordered ranges',
  [
    fc.constantFrom('work', 'checkouts', 'properties'),
    attributes({ base: A, branch: 'main', omitted: '1' }),
    files({ lines: '1,2,3,abcd 9,0,1,ffff', status: 'renamed', from: 'b.ts', since: '2026-01-01' }),
  ],
  (name, attrs, listed) => {
    const state = readTeamState(overTheWire(xml(name, { ...MERCURY, ...attrs }, listed)));
    assert.match(state.work?.base ?? A, /^[0-9a-f]+$/);
    for (const file of state.work?.files ?? state.files ?? []) {
      assertInside(file.path);
      for (const { start, removed } of compose([{ start: 2, removed: 1, added: 4, digest: 'a' }], file.hunks ?? []))
        assert.ok(start >= 0 && removed >= 0);
    }
  },
);

holds(
  'a damaged stream ends in a fault, never in an exception',
  [damaged('<stream:stream xmlns="jabber:client"><message a="b"><body>x &amp; <![CDATA[y]]></body></message>')],
  (text) => {
    const outcomes = [];
    new StreamParser().on('fault', (fault) => outcomes.push(fault.fault)).write(text);
    assert.ok(outcomes.length <= 1 && outcomes.every((fault) => fault === 'protocol'));
  },
);

const REFLOG = [
  'commit: One',
  'checkout: moving from main to x',
  'rebase (start): checkout main',
  'rebase (finish): returning to refs/heads/x',
  'merge x: Fast-forward',
  'reset: moving to HEAD~',
]
  .map((note, index) => `${index % 2 ? A : B} ${index % 2 ? B : A} N <n@x> 1700000000 +0000\t${note}\n`)
  .join('');
holds('a damaged reflog gives only real revisions', [damaged(REFLOG), fc.boolean()], (text, isRebasing) => {
  for (const { revision, time } of interpret(
    parseReflog(Buffer.from(text)),
    {},
    { branch: 'x', isRebasing, isBisecting: false },
  ).moves)
    assert.ok(/^[0-9a-f]{40,64}$/.test(revision) && time >= 0);
});

const RAW = `:100644 100644 ${A} ${B} R090\0a\0b\0`;
holds(
  'damaged diff output gives sane counts and ranges',
  [
    damaged(`${A} ${B}\0N\0N\0Subject\0\n${RAW}1\t2\t\0a\0b\0`),
    damaged(`${RAW}\0diff --git a/a b/b\n--- a/a\n+++ b/b\n@@ -1,3 +1,3 @@\n a\n-b\n+c\n\\ No newline\n`),
  ],
  (commits, patch) => {
    for (const file of parseCommits(commits).flatMap((commit) => commit.files))
      assert.ok(file.insertions >= 0 && file.deletions >= 0);
    for (const hunks of parsePatches(Buffer.from(patch)).values())
      assert.ok(hunks === 'binary' || hunks.every(({ start, added, removed }) => start >= 0 && added + removed > 0));
  },
);

holds(
  'the address of a remote never keeps its password',
  [fc.constantFrom('https://', 'ssh://', 'git://', ''), nasty, nasty],
  (scheme, before, after) => {
    const url = withoutSecrets(`${scheme}me:${before}hunter2${after}@github.com/a/b.git`);
    assert.doesNotMatch(`${url} ${url && commitPage(url, A)}`, /hunter2/);
  },
);

const GROUP =
  '{\n// team\n"version": 1, "members": ["a@x.org", /* b */ {"address": "b@x.org", "name": "B"},\n],\n"branches": ["**", "!p/**"], "ignore": ["d/**", "*.k"]}';
holds(
  'a damaged group file is a group that can be edited, or an error with a line',
  [damaged(GROUP), fc.constantFrom('utf8', 'utf16le', 'latin1')],
  (typed, encoding) => {
    const { text } = decodeFile(Buffer.from(typed, encoding));
    const { group, problems } = readGroupFile(text, 'shop');
    assert.equal(
      group === undefined,
      problems.some(({ isWarning, line }) => !isWarning && line >= 0),
    );
    if (!group) return;
    assert.equal(typeof SharingRules.of(group).sharesPath('d/a.k'), 'boolean');
    const edited = readGroupFile(
      [{ member: { address: 'new@x.org' } }, { address: 'a@x.org' }].reduce(editMembers, text),
      'shop',
    ).group;
    assert.deepEqual(
      edited.members.map(({ address }) => address),
      [...group.members.map(({ address }) => address).filter((address) => address !== 'a@x.org'), 'new@x.org'],
    );
  },
);

const anyGroup = fc
  .record({
    members: fc.subarray(['a@x.org', 'b@x.org']),
    events: fc.subarray(['add', 'push']),
    branches: fc.subarray(['**', 'main', 'a/*', '!a/b', '!main', 'a/b']),
    ignore: fc.subarray(['a', 'a/b', '!a/b', 'main']),
  })
  .map((fields) => readGroupFile(JSON.stringify(fields), 'shop').group);
holds('no change of the file shares more by itself', [anyGroup, anyGroup, anyGroup], (inForce, before, after) => {
  const shared = (group) => {
    const rules = SharingRules.of(group);
    const names = ['main', 'a/b', 'a/c', 'x'];
    return [
      ...group.members.map(({ address }) => address),
      ...group.events,
      ...names.filter((name) => rules.sharesBranch(name)),
      ...names.filter((name) => rules.sharesPath(name)).map((name) => `/${name}`),
    ];
  };
  assert.deepEqual(
    shared(narrow(inForce, before, after)).filter((item) => !shared(inForce).includes(item)),
    [],
  );
  assert.deepEqual(
    shared(narrow(before, before, after)),
    shared(before).filter((item) => shared(after).includes(item)),
  );
});

holds('styling keeps every character of a line, and the editor finds no link or icon in text', [nasty], (text) => {
  const flatten = (span) =>
    typeof span === 'string' ? span : span.mark + span.children.map(flatten).join('') + span.mark;
  const [block, ...rest] = parseStyling(text);
  if (block.kind === 'line' && rest.length === 0) assert.equal(block.spans.map(flatten).join(''), text);
  assert.doesNotMatch(inert(text), /\]\(|\$\(/);
  assert.doesNotMatch(markdownText(text).replace(/\\./g, ''), /[[\]<>*_`&\\\n]/);
});

test('styling copes with the worst text of the largest size', () => {
  for (const unit of ['*a ', '>', '*_~', '```\n', '> > a\n'])
    assert.ok(parseStyling(unit.repeat(100_000 / unit.length)).length > 0);
});

test('damage to one stored file of an account never costs another chat', async (t) => {
  const fixture = 'test/fixtures/v1/storage';
  const account = path.join('accounts', readdirSync(path.join(fixture, 'accounts'))[0]);
  const names = readdirSync(path.join(fixture, account)).filter((name) => !name.startsWith('chat-dev2'));
  const oneDamaged = fc
    .constantFrom(...names)
    .chain((name) => fc.tuple(fc.constant(name), damaged(readFileSync(path.join(fixture, account, name), 'utf8'))));
  const check = async ([name, text]) => {
    const storage = scratch();
    cpSync(fixture, storage, { recursive: true });
    writeFileSync(path.join(storage, account, name), text);
    const dev = await startDeveloper(t, { address: 'dev1@example.test' }, { storage, signIn: false });
    for (const chat of dev.chats.all) dev.read(chat);
    for (const entry of dev.activity.entries) wordsOf(entry, dev.presence.me.status.availability);
    assert.equal(dev.texts('dev2@example.test')[0], 'Hello again');
    await dev.stop();
  };
  await fc.assert(fc.asyncProperty(oneDamaged, check), options(0.1));
});
