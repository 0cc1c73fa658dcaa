// The built command, as one person on one machine runs it.
import { randomInt } from 'node:crypto';
import path from 'node:path';
import { projectRoot, startProcess } from '../../scripts/lib/processes.mjs';
import { scratch } from './scratch';
import { eventually } from './wait';

/** `own` is given a way to end each process. */
export function person(own, variables = {}, cwd?) {
  const home = scratch('home');
  const env = { PATH: process.env.PATH, MERCURY_HOME: home, MERCURY_PASSWORD: 'a new password', ...variables };
  const start = (...args) => {
    const { child, stop } = startProcess(process.execPath, [path.join(projectRoot, 'dist/cli.cjs'), ...args], {
      cwd: cwd ?? home,
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    const job = {
      out: '',
      err: '',
      records: () =>
        job.out
          .split('\n')
          .slice(0, -1)
          .map((line) => JSON.parse(line)),
      record: (type) =>
        eventually(() => job.records().find((record) => record.type === type), `a record ${type}`, 60_000),
      ended: new Promise((resolve) => child.on('close', (code) => resolve({ ...job, code }))),
      interrupt: () => child.kill('SIGINT') && job.ended,
    };
    child.stdout.on('data', (data) => (job.out += data));
    child.stderr.on('data', (data) => (job.err += data));
    own(stop);
    return job;
  };
  return { home, env, start, run: (...args) => start(...args).ended };
}

/** It needs three ports in a row. They lie below those that the system gives to other tests' connections. */
export async function startTeamServer(operator, folder, ...flags) {
  for (;;) {
    const port = randomInt(10_000, 30_000);
    const job = operator.start('server', folder, '--domain', 'team', '--port', String(port), '--json', ...flags);
    await eventually(() => /Ctrl\+C|mercury:/.test(job.err), 'the server to start', 60_000);
    if (job.err.includes('Ctrl+C')) return Object.assign(job, { port, link: (await job.record('invitation')).link });
    if (!job.err.includes('is taken')) throw new Error(job.err);
  }
}
