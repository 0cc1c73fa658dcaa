// What needs the user's credentials, such as a fetch, is left to VS Code's own Git extension.
import fs from 'node:fs';
import * as vscode from 'vscode';
import { describeError } from '../../base/log';
import { withoutCredentials } from '../../git/git';
import type { Repository } from '../../git/repository';
import { withProgress } from './notices';

interface GitApi {
  readonly git: { readonly path: string };
  openRepository(root: vscode.Uri): Promise<Record<'fetch' | 'pull', () => Promise<void>> | null>;
}

async function gitApi(): Promise<GitApi | undefined> {
  const exports = await vscode.extensions
    .getExtension<{ enabled: boolean; getAPI(version: 1): GitApi }>('vscode.git')
    ?.activate();
  return exports?.enabled ? exports.getAPI(1) : undefined;
}

/** The first entry of `git.path` that exists. */
export function configuredGit(): string | undefined {
  return [vscode.workspace.getConfiguration('git').get<unknown>('path')]
    .flat()
    .find((file): file is string => typeof file === 'string' && fs.existsSync(file));
}

/** The Git extension also knows where installers put git when it is not on the PATH. */
export async function discoveredGit(): Promise<string | undefined> {
  return (await gitApi())?.git.path;
}

export async function runRemoteCommand(command: 'fetch' | 'pull', { root }: Repository): Promise<void> {
  const repository = await (await gitApi())?.openRepository(vscode.Uri.file(root));
  if (!repository) throw new Error(`The Git extension is off. Run "git ${command}" in a terminal.`);
  await withProgress(`Running git ${command}`, () => repository[command]()).catch((error: unknown) => {
    const said = (error as { stderr?: string }).stderr ?? describeError(error);
    throw new Error(`git ${command} failed: ${withoutCredentials(said)}`);
  });
}
