// What the radar costs one member, as `mercury watch`, beside the first release. Teammates publish from a script.
import { readFileSync } from 'node:fs';
import path from 'node:path';
import { ensureRelease } from '../../scripts/lib/release.mjs';
import { digest } from '../../src/base/text';
import { IDLE_MS } from '../../src/git/changes/batch';
import { nodeOf } from '../../src/xmpp/team/nodes';
import { writeSheet } from '../../src/xmpp/team/sheet';
import { joinRecords } from '../../src/xmpp/team/sheet-parts';
import { commandLine } from '../support/command-line';
import { sharedClone, startDeveloper } from '../support/developer';
import { lines } from '../support/git';
import { spyOnGit } from '../support/git-spy';
import { eventually, sleep } from '../support/wait';
import { figure } from './rig';

const SOURCES = 40;
const sourceFile = (index) => `src/${index % SOURCES}.ts`;
const MY_FILES = [0, 1, 2].map(sourceFile);
const TYPING = { pauseMs: 600, seconds: 40 };
const untilIdle = () => sleep(IDLE_MS + 2500);

/** A teammate with five changed files, one of them mine, in the form that their release publishes. */
async function scriptedTeammate(rig, account, index, { me, clone, id, bases, isRelease }) {
  const { xmpp } = await startDeveloper(rig, account);
  const [node, base] = [nodeOf(id), bases[index % bases.length]];
  await xmpp.teamNodes.restrictTo(node, [me.address], false);
  const paths = [0, 3, 4, 5, 6].map((offset) => sourceFile(offset && offset + index));
  const before = paths.map((file) => digest(id + clone.git('rev-parse', `${base}:${file}`), 8));
  const since = Date.now();
  let edits = 0;
  const type = () => {
    edits++;
    const files = paths.map((file, place) => {
      const mark = digest(`${index} ${place || -edits}`, 8);
      const hunks = [{ start: 20 + 4 * index, removed: 1, added: 2, digest: mark.slice(0, 4) }];
      return { path: file, status: 'modified', digest: mark, was: before[place], hunks, since, edited: since };
    });
    const [time, tip] = [Date.now(), base.slice(0, 12)];
    if (isRelease)
      return xmpp.teamNodes.publish(node, 'clone-work', {
        kind: 'work',
        work: { branch: 'main', base, time, files, omitted: 0 },
      });
    const line = {
      id: `line${index}`,
      kind: 'open',
      branch: 'main',
      tip,
      commits: [],
      time: since,
      views: [{ base: [tip], files, moves: [], omitted: 0 }],
    };
    const main = { id: 'main', kind: 'main', branch: 'origin/main', tip, commits: [], time: 0, views: [] };
    const records = joinRecords(writeSheet({ lines: [line, main], merged: [] }));
    return xmpp.teamNodes.publish(node, 'clone-work-lines', { kind: 'lines', time, pages: [], records });
  };
  await type();
  return type;
}

/** A member at work in three files. The teammates stand at three different commits of main. */
async function setUp(rig, server, { isRelease, members, fillers = 0, env }) {
  const name = `${isRelease ? 'old' : 'new'}${members}x${fillers}`;
  const [me, ...others] = Array.from({ length: members }, (_, index) => server.account(`${name}-${index}`));
  const sources = Array.from({ length: SOURCES }, (_, index) => [sourceFile(index), lines(200, { 200: `${index}` })]);
  const clone = sharedClone([me, ...others], {}, Object.fromEntries(sources));
  clone.write(
    Object.fromEntries(
      Array.from({ length: fillers }, (_, index) => [`lib/${Math.floor(index / 100)}/${index}.txt`, `${index}\n`]),
    ),
  );
  clone.git('add', '.');
  const bases = [1, 2, 3].map((count) =>
    clone.commit(`Main ${count}`, { [sourceFile(0)]: lines(200, { 190: `main ${count}` }) }),
  );
  clone.git('push');
  const { id } = JSON.parse(clone.git('show', 'HEAD:.mercury.json'));
  const teammates = [];
  for (const [index, account] of others.entries())
    teammates.push(await scriptedTeammate(rig, account, index, { me, clone, id, bases, isRelease }));
  let edits = 0;
  const edit = (file = MY_FILES[0], line = 5) =>
    clone.write({ [file]: lines(200, { [line]: `edit ${++edits}`, 190: 'main 3' }) });
  for (const file of MY_FILES) edit(file);
  const cli = commandLine(
    rig.after,
    isRelease ? ensureRelease().cli : path.resolve('dist/cli.cjs'),
    me,
    clone.root,
    env,
  );
  await cli.run('join', '--yes');
  const watch = await cli.watch();
  // A conflict with the last teammate shows that all is being compared.
  edit(MY_FILES[0], 21 + 4 * (others.length - 1));
  await eventually(
    () => watch.out.includes(`will conflict with ${others.at(-1).address}`),
    'the radar to work',
    120_000,
  );
  edit();
  await untilIdle();
  return { clone, watch, edit, teammates };
}

export async function radarProcesses(rig) {
  const server = await rig.server();
  const measure = async (isRelease, members) => {
    const spy = spyOnGit();
    const env = { PATH: path.dirname(spy.binary) + path.delimiter + process.env.PATH };
    const { clone, watch, edit, teammates } = await setUp(rig, server, { isRelease, members, env });
    const count = async (act, settle = untilIdle) => {
      spy.clear();
      await act();
      await settle();
      if (process.env.MERCURY_TEST_LOG) console.log(spy.runs());
      return spy.runs().length;
    };
    const afterIdle = await count(edit, () => sleep(IDLE_MS / 2));
    const counts = {
      afterIdle,
      whileTyping: await count(edit),
      theirs: await count(teammates[0]),
      commit: await count(() => clone.git('commit', '-am', 'Mine')),
    };
    const left = readFileSync(`/proc/${watch.pid}/task/${watch.pid}/children`, 'utf8').trim();
    await watch.stop();
    return { ...counts, left: left === '' ? 0 : left.split(' ').length };
  };
  const [release, small, large] = [await measure(true, 3), await measure(false, 3), await measure(false, 20)];
  const report = (what, key, most) =>
    rig.report(
      what,
      `${small[key]} with 2 teammates and ${large[key]} with 19, against the release's ${release[key]} with 2`,
      Math.max(small[key], large[key]) <= most,
    );
  report('git processes for one more edit of a changed file, after a rest', 'afterIdle', 2);
  report('The same, two seconds after another edit', 'whileTyping', 2);
  report('git processes for a teammate’s edit', 'theirs', 1);
  report('git processes for a commit, event and radar together', 'commit', 8);
  report('git processes still open after a rest', 'left', 0);
}

/** Of the process and of the children that have ended, in milliseconds. */
function cpuTimeOf(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ');
  return 10 * fields.slice(11, 15).reduce((total, ticks) => total + Number(ticks), 0);
}

export async function radarCpu(rig) {
  const server = await rig.server();
  const measure = async (isRelease) => {
    const { watch, edit, teammates } = await setUp(rig, server, { isRelease, members: 20, fillers: 100_000 });
    const before = cpuTimeOf(watch.pid);
    const end = Date.now() + TYPING.seconds * 1000;
    const typists = [() => edit(), ...teammates.slice(0, 10)];
    await Promise.all(
      typists.map(async (type, index) => {
        await sleep((index * TYPING.pauseMs) / typists.length);
        while (Date.now() < end) await Promise.all([type(), sleep(TYPING.pauseMs)]);
      }),
    );
    await untilIdle();
    const used = cpuTimeOf(watch.pid) - before;
    await watch.stop();
    return used;
  };
  const [release, own] = [await measure(true), await measure(false)];
  rig.report(
    `CPU of Mercury and its git in ${TYPING.seconds} s of typing, with 20 members of whom 10 type too, in 100,000 files`,
    `${figure(own / 1000, 2)} s against the release's ${figure(release / 1000, 2)} s: ${figure(own / release, 2)} of it`,
    own <= release / 5,
  );
}
