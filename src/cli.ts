import manifest from '../package.json';
import { runCommandLine } from './cli/main';

/** A read of standard input that was interrupted would otherwise keep the process alive. */
const LINGER_MS = 2000;

void runCommandLine(process.argv.slice(2), manifest.version).then((exitCode) => {
  process.exitCode = exitCode;
  setTimeout(() => process.stdout.write('', () => process.exit()), LINGER_MS).unref();
});
