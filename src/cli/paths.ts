import fs from 'node:fs';
import path from 'node:path';
import { statIfPresent } from '../platform/files';
import type { Project } from '../team/project';
import type { Session } from './session';
import { CliError } from './terminal';

/** The operands, relative to the repository. */
export function pathsOf({ invocation }: Session, { repository }: Project): string[] {
  return invocation.operands.map((operand) => {
    const file = path.resolve(operand);
    // The current folder is known without its links, and $PWD with them.
    const folder = statIfPresent(path.dirname(file)) ? fs.realpathSync(path.dirname(file)) : path.dirname(file);
    const relative = repository.relative(file) ?? repository.relative(path.join(folder, path.basename(file)));
    if (relative === undefined) throw new CliError(`${operand} is outside this repository.`);
    return relative;
  });
}
