// Seeded pairs of edits to code-like files, judged by the radar and by git merge-tree.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import { Repository } from '../../src/git/repository';
import { readGroupFile } from '../../src/team/group/file-reader';
import { SharingRules } from '../../src/team/group/rules';
import { compareWithTeammate } from '../../src/team/radar/overlaps';
import { OwnWorkReader } from '../../src/team/radar/own-work';
import { chooseShared } from '../../src/team/radar/shared-work';
import { readTeamState, writeTeamState } from '../../src/xmpp/team/state';
import { Clone } from './git';
import { scratch, seeded } from './scratch';

const FILES_PER_ROUND = 50;
const WORDS = ['total', 'items', 'price', 'user', 'cart', 'order', 'tax', 'count', 'result', 'options'];

function author(random) {
  const word = () => random.pick(WORDS);
  const name = () => `${word()}${random.below(1000)}`;
  // Braces, blank lines and stock statements repeat, as in real code, so that a diff has more than one alignment.
  const statement = () =>
    random.pick([
      () => [`  const ${name()} = ${word()}.${word()};`],
      () => [`  ${name()}(${word()});`],
      () => [`  if (!${word()}) {`, '    return;', '  }'],
      () => [''],
      () => ['  save();'],
    ])();
  const statements = (most) => Array.from({ length: 1 + random.below(most) }, statement).flat();
  const block = () => [`export function ${name()}(${word()}) {`, ...statements(6), `  return ${word()};`, '}', ''];
  const EDITS = [
    (lines, at) => lines.splice(at, 1, `  const ${name()} = ${word()};`),
    (lines, at) => lines.splice(at, 1 + random.below(4), ...statements(3)),
    (lines, at) => lines.splice(at, 0, ...statements(2)),
    (lines, at) => lines.splice(at, 1 + random.below(3)),
    (lines, at) => lines.splice(lines.indexOf('}', at) + 2, 0, ...block()),
    (lines) => lines.push(...block()),
    (lines) => lines.unshift(`import { ${name()} } from './${word()}';`),
    (lines, at) => lines.splice(at, 3, ...lines.slice(at, at + 3).map((line) => `  ${line}`)),
    (lines, at) => lines.splice(random.below(lines.length), 0, ...lines.splice(at, 3)),
  ];
  return {
    file: () => Array.from({ length: 4 + random.below(8) }, block).flat(),
    /** Half of all edits fall near the file's hot spot, where the verdict is close. */
    edit(lines, hotSpot) {
      const edited = [...lines];
      for (let count = 1 + random.below(3); count > 0; count--) {
        const at = random.next() < 0.5 ? Math.max(0, hotSpot + random.below(13) - 6) : random.below(edited.length);
        random.pick(EDITS)(edited, Math.min(at, edited.length - 1));
      }
      return edited;
    },
  };
}

async function readWork(clone) {
  const reader = new OwnWorkReader(await Repository.find(clone.root), scratch('radar'));
  return { reader, reading: await reader.read(new Map(), 'salt') };
}

async function playRound(seed, tally) {
  const random = seeded(seed);
  const writer = author(random);
  const chance = (share) => random.next() < share;
  const files = Array.from({ length: FILES_PER_ROUND }, (_, index) => {
    const lines = writer.file();
    return {
      path: `src/f${index}.ts`,
      lines,
      hotSpot: random.below(lines.length),
      isNew: chance(0.04),
      isBinary: chance(0.03),
      startsAlike: chance(0.1),
    };
  });
  const textOf = ({ lines, isBinary }) => `${isBinary ? '\0' : ''}${lines.join('\n')}\n`;
  const mine = Clone.withOrigin({
    'src/keep': 'keep',
    ...Object.fromEntries(files.filter(({ isNew }) => !isNew).map((file) => [file.path, textOf(file)])),
  });
  const theirs = mine.fork();
  const alike = files.map((file) => (file.startsAlike ? writer.edit(file.lines, file.hotSpot) : undefined));
  const differingBases = seed % 4;
  const sides = [mine, theirs].map((clone, side) => {
    const state = files.map((file) => ({ ...file }));
    const change = (file, lines = writer.edit(file.lines, file.hotSpot)) =>
      clone.write({ [file.path]: textOf(Object.assign(file, { lines })) });
    const commit = () => [clone.git('add', '-A'), clone.git('commit', '--allow-empty', '-m', `Side ${side}`)];
    if (differingBases & (side + 1)) {
      for (const file of state) if (!file.isNew && !file.startsAlike && chance(0.5)) change(file);
      commit();
      clone.git('push', 'origin', `HEAD:side${side}`);
    }
    for (const file of state) if (!file.startsAlike && chance(0.2)) change(file);
    commit();
    state.forEach((file, index) => {
      const move = file.isNew ? 1 : random.next();
      if (move < 0.12) rmSync(clone.file(file.path));
      if (move < 0.04) return;
      if (move < 0.12) file.path = file.path.replace('.ts', `-${random.pick(['x', 'y'])}.ts`);
      change(file, move < 0.07 ? file.lines : alike[index]);
      if (alike[index] && chance(0.5)) change(file);
    });
    return { state, commit };
  });
  mine.git('fetch');
  const [own, other] = [await readWork(mine), await readWork(theirs)];
  const rules = SharingRules.of(readGroupFile('{"members":[]}', 'shop').group);
  const { work } = readTeamState(
    writeTeamState({
      kind: 'work',
      work: { base: other.reading.base, time: 0, ...chooseShared(other.reading.files, rules, 'lines') },
    }),
  );
  const { overlaps } = await compareWithTeammate(own.reader.history, own.reading, work);
  sides.forEach(({ commit }) => commit());
  mine.git('fetch', theirs.root, 'HEAD');
  const conflicted = spawnSync(
    'git',
    ['merge-tree', '--write-tree', '--name-only', '--no-messages', 'HEAD', 'FETCH_HEAD'],
    { cwd: mine.root, encoding: 'utf8' },
  ).stdout.split('\n');
  files.forEach(({ path }, index) => {
    const names = [path, ...sides.map(({ state }) => state[index].path)];
    const isConflict = names.some((name) => conflicted.includes(name));
    const isWarned = overlaps.some((overlap) => names.includes(overlap.path) && overlap.verdict === 'conflict');
    tally[isConflict ? (isWarned ? 'found' : 'missed') : isWarned ? 'falseAlarms' : 'clean']++;
    if (isConflict !== isWarned) tally.wrong.push(`seed ${seed}, ${path}: ${isConflict ? 'missed' : 'false alarm'}`);
  });
  [own, other].forEach(({ reader }) => reader.dispose());
}

export async function measureVerdicts(pairs, firstSeed = 1) {
  const tally = { found: 0, missed: 0, falseAlarms: 0, clean: 0, wrong: [] };
  for (let round = 0; round < pairs / FILES_PER_ROUND; round++) await playRound(firstSeed + round, tally);
  return {
    ...tally,
    recall: tally.found / (tally.found + tally.missed),
    precision: tally.found / (tally.found + tally.falseAlarms),
  };
}
