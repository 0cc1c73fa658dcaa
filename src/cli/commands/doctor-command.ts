import { diagnose } from '../../core/diagnosis';
import { exitCodeOf, SHELL_STEPS } from '../faults';
import type { Session } from '../session';
import { CliError } from '../terminal';

export async function doctor(session: Session): Promise<void> {
  const findings = diagnose(await session.credentials(), session.core.routes, SHELL_STEPS);
  for await (const { check, outcome, detail, error } of findings) {
    session.terminal.print({ type: 'check', check, outcome, detail }, `${outcome.padEnd(8)}${check}: ${detail}`);
    if (outcome === 'failed') throw new CliError(`The ${check} check failed.`, error && exitCodeOf(error));
  }
}
