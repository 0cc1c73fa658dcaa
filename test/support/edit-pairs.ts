// Seeded pairs of edits to code-like files, in the shapes that teams work in, judged by the radar and by git merge-tree.
import { execFileSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import path from 'node:path';
import { Clone } from './git';
import { seeded } from './scratch';
import { findingsOf, oracleIn, Tally } from './verdicts';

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

/** One member's clone, with the files as they have them. */
class Side {
  constructor(clone, files, random) {
    Object.assign(this, { clone, random, files: structuredClone(files), writer: author(random) });
  }

  chance(share) {
    return this.random.next() < share;
  }

  change(file, lines = this.writer.edit(file.lines, file.hotSpot)) {
    file.lines = lines;
    this.clone.write({ [file.path]: textOf(file) });
  }

  /** Of the files that both sides have, and that `which` picks. */
  editSome(share, which = () => true) {
    this.files.forEach((file, index) => {
      if (!file.isNew && !file.alike && which(index) && this.chance(share)) this.change(file);
    });
  }

  commit() {
    this.clone.git('add', '-A');
    this.clone.git('commit', '-q', '--allow-empty', '-m', 'Work');
    return this.clone.head();
  }

  commitNothing(times) {
    const branch = this.clone.git('branch', '--show-current');
    const commit = `commit refs/heads/${branch}\ncommitter ${branch} <dev@example.test> now\ndata 0\n`;
    const input = [commit, `from ${this.clone.head()}\n`, commit.repeat(times - 1)].join('');
    execFileSync('git', ['fast-import', '--quiet', '--date-format=now'], { cwd: this.clone.root, input });
  }

  /** Moves main, which the other side does not fetch. */
  advanceMain() {
    this.editSome(0.5);
    this.commit();
    this.clone.git('push', 'origin', 'HEAD:main');
  }

  /** Takes over the other side's history and files, as a fetch and a reset do. */
  buildOn(other) {
    this.clone.git('pull', '-q', '--ff-only', other.clone.root, 'HEAD');
    this.files = structuredClone(other.files);
  }

  /** Touches every file, and commits none. */
  work() {
    for (const file of this.files) {
      const move = file.isNew ? 1 : this.random.next();
      if (move < 0.12) rmSync(this.clone.file(file.path));
      if (move < 0.04) continue;
      if (move < 0.12) file.path = file.path.replace('.ts', `-${this.random.pick(['x', 'y'])}.ts`);
      this.change(file, move < 0.07 ? file.lines : file.alike);
      if (file.alike && this.chance(0.5)) this.change(file);
    }
  }
}

const textOf = ({ lines, isBinary }) => `${isBinary ? '\0' : ''}${lines.join('\n')}\n`;

/** Each sets the scene, before both sides touch every file. */
const SHAPES = {
  'uncommitted work': {},
  'pushed branches': {
    before(...sides) {
      sides.forEach((side, index) => {
        side.editSome(0.3);
        side.commit();
        side.clone.git('push', '-u', 'origin', `HEAD:side${index}`);
      });
    },
  },
  'an unfetched main': { before: (one) => one.advanceMain() },
  'a main that is fetched and not merged': {
    before(one, other) {
      other.editSome(0.3);
      other.commit();
      one.advanceMain();
      other.clone.git('fetch');
    },
  },
  'long histories': {
    before(...sides) {
      for (const side of sides) {
        // More commits than a line names.
        side.commitNothing(250);
        for (let count = 0; count < 6; count++) {
          side.editSome(0.1);
          side.commit();
        }
      }
    },
  },
  'a stacked branch': {
    before(one, other) {
      one.editSome(0.6);
      one.commit();
      other.buildOn(one);
      one.editSome(0.2);
      one.commit();
    },
  },
  'two merge bases': {
    before(...sides) {
      const tips = sides.map((side, index) => {
        side.editSome(0.6, (file) => file % 2 === index);
        return side.commit();
      });
      sides.forEach(({ clone }, index) =>
        clone.git('pull', '-q', '--no-rebase', sides[1 - index].clone.root, tips[1 - index]),
      );
      const files = sides[0].files.map((_, index) => sides[index % 2].files[index]);
      for (const side of sides) side.files = structuredClone(files);
    },
  },
  'a squashed branch': {
    isMerged: true,
    before(one, other) {
      other.editSome(0.8);
      const tip = other.commit();
      one.clone.git('fetch', other.clone.root, 'HEAD');
      one.clone.git('merge', '--squash', tip);
      one.files = structuredClone(other.files);
      one.commit();
      one.clone.git('push', 'origin', 'HEAD:main');
      // The branch itself is not fetched.
      one.clone.git('prune');
    },
  },
  'a moved folder': {
    before(one, other) {
      one.clone.git('mv', 'src/a', 'src/moved');
      for (const file of one.files) file.path = file.path.replace('src/a/', 'src/moved/');
      for (const name of ['src/a/new.ts', 'src/a/below/new.ts', 'src/b/new.ts'])
        if (other.chance(0.7)) other.clone.write({ [name]: `${other.writer.file().join('\n')}\n` });
      one.clone.write({ 'src/thing': 'a file' });
      other.clone.write({ 'src/thing/inside': 'in a folder' });
    },
  },
  'merge attributes': { attributes: 'src/a/** merge=union\nsrc/b/*1.ts -merge\nsrc/b/*4.ts merge=unknown\n' },
  '1,000 files': { files: 1000, before: (one) => one.advanceMain() },
};

async function playRound(seed, name, tally) {
  const { files: count = FILES_PER_ROUND, attributes = '', before, isMerged } = SHAPES[name];
  const random = seeded(seed);
  const writer = author(random);
  const chance = (share) => random.next() < share;
  const files = Array.from({ length: count }, (_, index) => {
    const lines = writer.file();
    const hotSpot = random.below(lines.length);
    const alike = chance(0.1) ? writer.edit(lines, hotSpot) : undefined;
    return {
      path: `src/${'abc'[index % 3]}/f${index}.ts`,
      lines,
      hotSpot,
      alike,
      isNew: chance(0.04),
      isBinary: chance(0.03),
    };
  });
  const first = Clone.withOrigin({
    '.gitattributes': attributes,
    ...Object.fromEntries(files.filter(({ isNew }) => !isNew).map((file) => [file.path, textOf(file)])),
  });
  const sides = [first, first.fork()].map((clone) => new Side(clone, files, random));
  sides.forEach(({ clone }, index) => clone.git('checkout', '-q', '-b', `side${index}`));
  before?.(...sides);
  for (const side of isMerged ? sides.slice(0, 1) : sides) side.work();
  const findings = await findingsOf(sides.map(({ clone }) => clone.root));
  const tips = sides.map((side) => side.commit());
  const oracle = oracleIn(first.root, [sides[1].clone.file('.git')]);
  const main = first.git('rev-parse', 'origin/main');
  const forks = sides.map(({ clone }) => clone.git('merge-base', 'HEAD', 'origin/main'));
  const own = tips.map((tip, index) => oracle.changes(forks[index], tip));
  const label = `seed ${seed}, ${name}`;
  const merge = isMerged ? { conflicts: [], aliases: [] } : oracle.merge(...tips);
  // A file that only main has changed on one side is in conflict with main, not with the teammate.
  const names = own.map((changes) => new Set(changes.flat()));
  const isBetweenThem = (file) =>
    forks[0] === forks[1] ||
    names.every((set) =>
      [
        file,
        ...own
          .flat()
          .filter((change) => change.includes(file))
          .flat(),
      ].some((known) => set.has(known)),
    );
  findings.forEach((found, index) => {
    const [withTeammate, withMain] = [
      found.filter(({ member }) => member),
      found.filter(({ branch }) => branch === 'origin/main'),
    ];
    tally.score(`${label}, side ${index}`, withTeammate, merge, own[index], own[1 - index], isBetweenThem);
    if (forks[index] === main) return;
    const mainMerge = isMerged ? merge : oracle.merge(tips[index], main);
    tally.score(
      `${label}, side ${index} and main`,
      withMain,
      mainMerge,
      own[index],
      oracle.changes(forks[index], main),
    );
  });
  for (const folder of [first.origin, ...sides.map(({ clone }) => clone.root)])
    rmSync(path.dirname(folder), { recursive: true });
}

export const SHAPE_NAMES = Object.keys(SHAPES);

/** Plays each of `shapes` so many times. Every file is scored as each of the two sides sees it. */
export async function measureVerdicts(shapes, rounds, firstSeed = 1) {
  const tally = new Tally();
  let seed = firstSeed;
  for (const name of shapes) for (let round = 0; round < rounds; round++) await playRound(seed++, name, tally);
  return tally;
}
