import { errorCode, explainFailure } from '../../base/log';
import type { Repository } from '../repository';

/** What a scan had to leave out, in words for the user. One thing that cannot be read must not hold up the rest. */
export class Mishaps {
  readonly notices: string[] = [];

  constructor(private readonly repository: Repository) {}

  /** Undefined when `read` fails. It throws for a busy file and when git does not run at all, since those pass. */
  async attempt<T>(what: string, read: () => T | Promise<T>): Promise<T | undefined> {
    try {
      return await read();
    } catch (error) {
      if (/^E[A-Z]+$/.test(errorCode(error) ?? '')) throw error;
      await this.repository.requireGit();
      this.note(what, error);
      return undefined;
    }
  }

  note(what: string, cause: unknown): void {
    this.notices.push(explainFailure(`${what} in ${this.repository.cloneName} could not be announced`, cause));
  }
}
