// Replays the merges of any repository as the work of two members, neither of whom holds a commit of the other's.
import { execFileSync } from 'node:child_process';
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { Clone } from './git';
import { findingsOf, oracleIn, Tally } from './verdicts';

/** Leaves the clone with `tip` checked out, and with no object that is not in its history. Nothing is written to `gitDir`. */
function install(clone, gitDir, tip) {
  const packs = clone.file('.git/objects/pack');
  rmSync(packs, { recursive: true });
  mkdirSync(packs);
  const env = { ...process.env, GIT_ALTERNATE_OBJECT_DIRECTORIES: `${gitDir}/objects` };
  execFileSync('git', ['pack-objects', '-q', '--revs', '--window=0', `${packs}/pack`], {
    cwd: clone.root,
    env,
    input: `${tip}\n`,
  });
  clone.git('update-ref', '--no-deref', 'HEAD', tip);
  clone.git('read-tree', '-u', '--reset', tip);
}

function setMain(clone, tip) {
  clone.git('update-ref', 'refs/remotes/origin/main', tip);
}

/**
 * `branches` has both parents as branches off their merge base. `main` has the first pushed to main, which the other
 * member has not fetched. Only merges that could go wrong count: both sides touch a file, or git finds a conflict.
 */
export async function replayMerges(folder, most = Infinity) {
  const source = new Clone(folder);
  const gitDir = source.git('rev-parse', '--path-format=absolute', '--git-common-dir');
  const format = `--object-format=${source.git('rev-parse', '--show-object-format')}`;
  const clones = [Clone.empty('one', format), Clone.empty('other', format)];
  for (const clone of clones) clone.git('config', 'core.logAllRefUpdates', 'false');
  const [blank, judge] = [oracleIn(Clone.empty('blank', format).root, [gitDir]), Clone.empty('judge', format)];
  writeFileSync(judge.file('.git/objects/info/alternates'), `${gitDir}/objects\n`);
  const result = { seen: 0, replayed: 0, branches: new Tally(), main: new Tally() };
  for (const line of source.git('rev-list', '--min-parents=2', '--max-parents=2', '--parents', 'HEAD').split('\n')) {
    const [merge, ...tips] = line.split(' ');
    if (result.replayed >= most || tips.length === 0) break;
    result.seen++;
    const bases = basesOf(source, tips);
    if (bases.length === 0 || tips.includes(bases[0])) continue;
    const own = tips.map((tip) => blank.changes(bases[0], tip));
    const names = new Set(own[0].flat());
    let truth = blank.merge(...tips);
    if (truth.conflicts.length === 0 && !own[1].flat().some((name) => names.has(name))) continue;
    result.replayed++;
    // git takes merge attributes from the work tree.
    if (source.git('ls-tree', '-r', '--name-only', tips[0]).includes('.gitattributes')) {
      judge.git('read-tree', '-u', '--reset', tips[0]);
      truth = oracleIn(judge.root, []).merge(...tips);
    }

    clones.forEach((clone, index) => {
      install(clone, gitDir, tips[index]);
      setMain(clone, bases[0]);
    });
    const roots = clones.map(({ root }) => root);
    const label = merge.slice(0, 10);
    (await findingsOf(roots)).forEach((found, index) =>
      result.branches.score(`${label}, side ${index}`, found, truth, own[index], own[1 - index]),
    );
    setMain(clones[0], tips[0]);
    result.main.score(`${label}, against main`, (await findingsOf(roots))[1], truth, own[1], own[0]);
  }
  return result;
}

function basesOf(source, tips) {
  try {
    return source.git('merge-base', '--all', ...tips).split('\n');
  } catch {
    return [];
  }
}
