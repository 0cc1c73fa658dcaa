import { chmodSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { projectRoot, run } from './processes.mjs';

export const vsixFile = path.join(projectRoot, 'mercury.vsix');
const dist = path.join(projectRoot, 'dist');

export function ensureDependencies() {
  const timeOf = (file) => statSync(path.join(projectRoot, file), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  if (timeOf('node_modules/.package-lock.json') + 5000 >= timeOf('package-lock.json')) return;
  console.log('Installing npm packages.');
  // Under "npm install --global", these would send the packages elsewhere.
  const local = ['--global=false', '--location=project', `--prefix=${projectRoot}`, '--dry-run=false'];
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund', '--loglevel=error', ...local], {
    cwd: projectRoot,
  });
}

/** Runs a tool of the project by its script, which works without a shell on every platform. */
export function runTool(script, ...args) {
  run(process.execPath, [path.join(projectRoot, 'node_modules', script), ...args], { cwd: projectRoot });
}

export async function build() {
  ensureDependencies();
  const [{ default: webpack }, { default: config }] = await Promise.all([
    import('webpack'),
    import('../../webpack.config.js'),
  ]);
  rmSync(dist, { recursive: true, force: true });
  const result = await promisify(webpack)(config);
  if (result.hasErrors() || result.hasWarnings()) throw new Error(result.toString('errors-warnings'));
  chmodSync(path.join(dist, 'cli.cjs'), 0o755);
  const files = result.stats
    .flatMap(({ compilation }) =>
      [...compilation.chunks].flatMap((chunk) => compilation.chunkGraph.getChunkModules(chunk)),
    )
    .flatMap((module) => module.modules ?? [module])
    .map(({ resource }) => resource ?? '');
  writeNotices(new Set(files.flatMap((file) => /^.*node_modules[\\/](@[^\\/]+[\\/])?[^\\/]+/.exec(file)?.[0] ?? [])));
}

export async function packageExtension() {
  await build();
  runTool(
    '@vscode/vsce/vsce',
    'package',
    '--no-dependencies',
    '--allow-missing-repository',
    '--readme-path',
    'media/README.md',
    '--out',
    vsixFile,
  );
}

/** From the packages that are really in the bundles. */
function writeNotices(folders) {
  const notices = [...folders].sort().map((folder) => {
    const { name, version, license, author } = JSON.parse(readFileSync(path.join(folder, 'package.json'), 'utf8'));
    const file = readdirSync(folder).find((entry) => /^licen[cs]e/i.test(entry));
    const text = file
      ? readFileSync(path.join(folder, file), 'utf8').trim()
      : `Its package holds no licence file. It is by ${author?.name ?? author ?? `the authors of ${name}`}, under the ${license} licence.`;
    return `${name} ${version} (${license})\n\n${text}\n`;
  });
  writeFileSync(
    path.join(dist, 'THIRD-PARTY-NOTICES.txt'),
    ['Mercury includes this software.\n', ...notices].join(`\n${'-'.repeat(80)}\n\n`),
  );
}
