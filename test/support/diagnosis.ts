import { diagnose } from '../../src/core/diagnosis';

/** The connection check, a line for each finding. */
export async function findings(account) {
  const lines = [];
  for await (const { outcome, check, detail } of diagnose(account, undefined))
    lines.push(`${outcome} ${check}: ${detail}`);
  return lines.join('\n');
}
