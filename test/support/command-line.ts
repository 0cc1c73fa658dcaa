import { startProcess } from '../../scripts/lib/processes.mjs';
import { eventually } from './wait';

export const variablesOf = ({ address, password, server, caFile }) => ({
  MERCURY_ADDRESS: address,
  MERCURY_PASSWORD: password,
  MERCURY_SERVER: server,
  MERCURY_CA_FILE: caFile,
});

/** Runs a built `cli.cjs` as one member, in one clone. `after` gets what ends its processes. */
export function commandLine(after, cli, account, cwd, moreEnv = {}) {
  const start = (...args) => {
    const env = { ...process.env, ...variablesOf(account), ...moreEnv };
    const { child, stop } = startProcess(process.execPath, [cli, ...args], {
      cwd,
      env,
      stdio: ['ignore', 'pipe', 'pipe'],
    });
    after(stop);
    const job = { pid: child.pid, stop, out: '', err: '' };
    child.stdout.on('data', (data) => (job.out += data));
    child.stderr.on('data', (data) => (job.err += data));
    return Object.assign(job, {
      ended: new Promise((resolve) => child.on('close', (code) => resolve({ ...job, code }))),
    });
  };
  return {
    run: (...args) => start(...args).ended,
    async watch(...args) {
      const job = start('watch', ...args);
      await eventually(() => /Watching/.test(job.err), 'watch to start', 120_000);
      return job;
    },
  };
}

export const records = (out) =>
  out
    .split('\n')
    .filter(Boolean)
    .map((line) => JSON.parse(line));
