// Random sequences of real git commands, with Mercury stopped and started at random. For a long run, which the test
// runner's time limit would end: MERCURY_MODEL_RUNS=1000 MERCURY_SEED=7 node --import tsx test/model/history.test.ts
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { test } from 'node:test';
import { reftableEnvironment } from '../../scripts/lib/debian-13.mjs';
import { sharedClone, startDeveloper } from '../support/developer';
import { scratch, seeded } from '../support/scratch';
import { World } from './world';

const RUNS = Number(process.env.MERCURY_MODEL_RUNS ?? 6);
const FIRST_SEED = Number(process.env.MERCURY_SEED ?? 1);
const STEPS = 16;
const ME = 'me@example.test';

function checkSecrecy(world, events) {
  const sent = JSON.stringify(events);
  assert.deepEqual(
    ['private', ...world.secrets].filter((secret) => sent.includes(secret)),
    [],
    'leaked',
  );
}

function checkCredit(world, events) {
  const named = (kind) => events.filter((event) => event.kind === kind);
  const tags = named('tag').map(({ name }) => name);
  assert.deepEqual(
    tags.filter((name, index) => !world.tags.has(name) || tags.indexOf(name) < index),
    [],
    'false tags',
  );
  const pushes = named('push').map(({ branch, revision = 'deleted' }) => `${branch} ${revision}`);
  assert.deepEqual(
    pushes.filter((push) => !world.pushes.has(push)),
    [],
    'false pushes',
  );
}

/** A summary counts all its commits, and lists the latest. */
function checkCommits(world, events) {
  const told = events.filter(({ kind }) => kind === 'commit');
  const listed = told.flatMap(({ branch, commits }) => commits.map(({ id }) => `${id} ${branch}`));
  const made = world.commits.map(({ id, branch }) => `${id} ${branch}`);
  const times = (list, item) => list.filter((other) => other === item).length;
  assert.deepEqual(
    listed.filter((commit) => times(listed, commit) > times(made, commit)),
    [],
    'false or doubled commits',
  );
  const counted = told.flatMap(({ branch, commitCount }) => Array(commitCount).fill(branch));
  assert.deepEqual(counted.sort(), world.commits.map(({ branch }) => branch).sort(), 'commits by branch');
}

async function runSequence(template, seed) {
  const random = seeded(seed);
  const folder = scratch('world');
  const world = new World(template, folder, random);
  // One that watches reads while git writes. The other reads where the seed says, so that its failures repeat.
  const staysOpen = seed % 5 === 0;
  const start = () =>
    startDeveloper({ after() {} }, { address: ME }, { signIn: false, staysOpen, storage: `${folder}/storage` });
  let mercury = await start();
  let project = await mercury.join(world.main.clone);
  const events = () => project.clone.outbox.queue.map(({ event }) => event);
  const look = async () => {
    world.commands.push(mercury ? 'Mercury looks' : 'Mercury starts');
    if (mercury) {
      await project.catchUp();
    } else {
      mercury = await start();
      project = await mercury.open(world.main.clone);
    }
    world.noteLook();
    assert.deepEqual(mercury.log.problems, []);
    checkSecrecy(world, events());
  };
  try {
    for (let step = 0; step < STEPS; step++) {
      await world.step();
      const chance = random.below(12);
      if (chance < (mercury ? 4 : 1)) {
        await look();
      } else if (chance > 7 && mercury) {
        world.commands.push('Mercury stops');
        await mercury.stop();
        mercury = undefined;
      }
    }
    await look();
    checkCredit(world, events());
    checkCommits(world, events());
  } catch (error) {
    const told = events().map(
      ({ kind, branch, name = '', commits = [] }) =>
        `${kind} ${branch} ${name} ${commits.map(({ subject }) => subject)}`,
    );
    const { actual, expected } = error;
    assert.fail(
      [
        `Seed ${seed}: ${error.message}`,
        JSON.stringify({ actual, expected }),
        ...world.commands,
        'Told:',
        ...told,
      ].join('\n'),
    );
  } finally {
    await mercury?.stop();
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }
  return world.commits.length;
}

for (const [format, { environment, skip }] of [
  ['files', { environment: {} }],
  ['reftable', reftableEnvironment()],
])
  test(
    `on ${format}, each shared commit is told once, nobody else’s work is, and no secret leaves`,
    { skip },
    async (t) => {
      Object.assign(process.env, environment);
      const template = sharedClone([ME, 'mate@example.test'], { branches: ['**', '!private/**'] });
      for (const folder of [template.file('.git/hooks'), `${template.origin}/hooks`])
        rmSync(folder, { recursive: true });
      assert.equal(template.isReftable, format === 'reftable');
      let commits = 0;
      for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++)
        await t.test(`seed ${seed}`, async () => {
          commits += await runSequence(template, seed);
        });
      t.diagnostic(`${RUNS} sequences of ${STEPS} steps, with ${commits} commits on shared branches`);
    },
  );
