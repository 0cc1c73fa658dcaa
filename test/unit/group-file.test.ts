import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { editMembers } from '../../src/team/group/file/file-editor';
import { readGroupFile } from '../../src/team/group/file/file-reader';
import { decodeFile } from '../../src/team/group/file/file-text';
import { SharingRules } from '../../src/team/group/rules';

const read = (content) => readGroupFile(decodeFile(Buffer.from(content)).text, 'folder');
const CLEAN = '{\n"project": "Zoë",\n"members": ["dev1@example.org", "dev2@example.org"]\n}\n';
const utf16 = (text) => Buffer.from(text, 'utf16le');

const SAVED_AS = {
  'a BOM': `\ufeff${CLEAN}`,
  'UTF-16': utf16(`\ufeff${CLEAN}`),
  'big-endian UTF-16': utf16(`\ufeff${CLEAN}`).swap16(),
  'UTF-16 without a BOM': utf16(CLEAN),

  CRLF: CLEAN.replaceAll('\n', '\r\n'),
  'comments and trailing commas':
    '// team\n{"project": "Zoë", /* all */ "members": ["dev1@example.org", "dev2@example.org",],}',
  'untidy addresses':
    '{"project": "Zoë", "members": [" Dev1@Example.ORG ", "xmpp:dev2@example.org", "dev1@example.org/phone"]}',
};
for (const [name, content] of Object.entries(SAVED_AS))
  test(`a file with ${name} reads as a clean one`, () => assert.deepEqual(read(content), read(CLEAN)));

test('only members are required', () => {
  const { group } = read('{"members": []}');
  assert.deepEqual([group.id, group.project, group.delivery, group.events.length], ['folder', 'folder', 'store', 12]);
});

for (const [text, line, message] of [
  ['', 0, /is empty/],
  ['```json\n{"members": []}\n```', 0, /```json does not belong here/],
  ['{"members": [],\n"ignore": ["docs\\secret"]}', 1, /write \/ between folders/],
  ['{"members": []\n"ignore": []}', 1, /not valid JSON: comma expected/],
  ['[]', 0, /one object/],
  [Buffer.from(CLEAN, 'latin1'), 1, /Save the file as UTF-8/],
  ['{}', 0, /"members" is required/],
  ['{"members": [\r\n\r\n"nobody"]}', 2, /not an address/],
  ['{"members": [],\n"ignore": "dist"}', 1, /must be a list/],
  ['{"members": [],\n"members": []}', 1, /twice/],
  ['{"members": [],\n"delivery": "later"}', 1, /"store" or "online-only"/],
  ['['.repeat(100_000), 0, /nested too deeply/],
]) {
  test(`${message} is reported on its line`, () => {
    const { group, problems } = read(text);
    assert.deepEqual([group, problems[0].line], [undefined, line]);
    assert.match(problems[0].message, message);
  });
}

test('an unknown key or kind is a warning', () => {
  const { group, problems } = read('{"members": [], "ignored": [], "events": ["comit", "push"]}');
  assert.deepEqual([group.events, problems.map(({ isWarning }) => isWarning)], [['push'], [true, true]]);
});

test('a Windows path that JSON reads as control characters is still ignored, with a warning', () => {
  const { group, problems } = read('{"members": [], "ignore": ["src\\temp", "\\bin", "dist\\n"]}');
  assert.deepEqual(group.ignore, [['src/temp', '/bin', 'dist']]);
  assert.deepEqual(
    problems.map(({ isWarning }) => isWarning),
    [true, true],
  );
});

test('edits keep comments, line ends and the encoding', () => {
  const text =
    '{\r\n  // who\r\n  "members": [\r\n    "A@x.org", // lead\r\n    "c@x.org",\r\n    "b@x.org" // new\r\n  ]\r\n}';
  const edits = [
    { address: 'c@x.org' },
    { member: { address: 'd@x.org' } },
    { address: 'a@x.org', member: { address: 'a@x.org', name: 'Al' } },
  ];
  const edited =
    '{\r\n  // who\r\n  "members": [\r\n    { "address": "a@x.org", "name": "Al" }, // lead\r\n    "b@x.org", // new\r\n    "d@x.org"\r\n  ]\r\n}';
  assert.equal(edits.reduce(editMembers, text), edited);
  assert.equal(
    editMembers('{"members": ["a@x.org", "b@x.org", "B@x.org"]}', { address: 'b@x.org' }),
    '{"members": ["a@x.org"]}',
  );
  const bytes = utf16(`\ufeff${text}`).swap16();
  assert.deepEqual(decodeFile(bytes).encode(text), bytes);
});

test('ignore reads like .gitignore, and branches may list only what to leave out', () => {
  const rules = SharingRules.of(
    read('{"members": [], "ignore": ["dist/", "*.key", "/top", "gen\\\\**", "!dist/keep"], "branches": ["!wip/**"]}')
      .group,
  );
  const paths = ['dist/a/.b', 'x/dist/a', 'x/y.key', 'top', 'x/top', 'gen/a', 'dist/keep', 'distant'];
  assert.deepEqual(
    paths.filter((path) => rules.sharesPath(path)),
    ['x/top', 'dist/keep', 'distant'],
  );
  assert.deepEqual(
    ['main', 'wip/a/b', 'a/wip', undefined].map((branch) => rules.sharesBranch(branch)),
    [true, false, true, false],
  );
});

test('what is kept back is kept back in any case, and however its accents are stored', () => {
  const rules = SharingRules.of(
    read('{"members": [], "ignore": ["secrets/", "clés", "!secrets/open"], "branches": ["!private/**"]}').group,
  );
  const paths = ['Secrets/a', 'cle\u0301s/a', 'secrets/OPEN', 'secrets/open'];
  assert.deepEqual(
    [paths.filter((path) => rules.sharesPath(path)), rules.sharesBranch('Private/a')],
    [['secrets/open'], false],
  );
  assert.equal(SharingRules.of(read('{"members": [], "ignore": ["[^a-z]*.md"]}').group).sharesPath('NOTES.md'), false);
});

test('the schema for completion names the keys and kinds that the reader knows', () => {
  const { properties } = JSON.parse(readFileSync('media/mercury.schema.json', 'utf8'));
  const everything = {
    ...Object.fromEntries(Object.keys(properties).map((key) => [key, null])),
    version: 1,
    members: [],
    events: properties.events.items.enum,
  };
  assert.deepEqual(read(JSON.stringify(everything)), read('{"members": []}'));
});
