import os from 'node:os';
import path from 'node:path';

/** The folder of the command line's own state. It is made when something is first stored. */
export function homeFolder(): string {
  const { MERCURY_HOME, LOCALAPPDATA, XDG_STATE_HOME } = process.env;
  if (MERCURY_HOME) return path.resolve(MERCURY_HOME);
  if (process.platform === 'win32')
    return path.join(LOCALAPPDATA || path.join(os.homedir(), 'AppData', 'Local'), 'Mercury');
  if (process.platform === 'darwin') return path.join(os.homedir(), 'Library', 'Application Support', 'Mercury');
  return path.join(XDG_STATE_HOME || path.join(os.homedir(), '.local', 'state'), 'mercury');
}
