import * as vscode from 'vscode';
import { isWithin } from '../../base/paths';
import type { Messenger } from '../../core/mercury';
import { addFiles, untrackedFiles } from '../../git/work-files';
import type { Project } from '../../team/project';
import type { Handlers } from '../common/deferred-commands';
import { toast, withProgress } from '../common/notices';
import { uriOf } from '../common/places';
import { ask, required } from '../common/prompts';
import { selectionsOf, nameOfSelection, type FileSelection } from './file-selection';
import { showTeamStatus } from './team-status';

export function teamMenuCommands(mercury: Messenger): Handlers<'teamMenu'> {
  const onSelection =
    (action: (selection: FileSelection) => unknown) =>
    async (...args: unknown[]) => {
      for (const selection of selectionsOf(mercury, args)) await action(selection);
    };
  return {
    addToSourceControl: onSelection(add),
    checkOut: onSelection(checkOut),
    checkIn: onSelection(checkIn),
    undoCheckout: onSelection((selection) => selection.project.undoCheckout(checkedOutIn(selection))),
    showTeamStatus: onSelection((selection) => showTeamStatus(mercury, selection)),
  };
}

function checkedOutIn(selection: FileSelection): string[] {
  const files = selection.project.checkouts.mine
    .map(({ path }) => path)
    .filter((file) => selection.paths.some((path) => isWithin(file, path)));
  if (files.length === 0) throw new Error(`You have not checked out ${nameOfSelection(selection)}.`);
  return files;
}

async function add(selection: FileSelection): Promise<void> {
  const { repository } = selection.project;
  const files = await untrackedFiles(repository, selection.paths);
  if (files.length === 0)
    throw new Error(`Nothing in ${nameOfSelection(selection)} needs adding: it is tracked or ignored.`);
  await addFiles(repository, files);
}

async function checkOut(selection: FileSelection): Promise<void> {
  const { project, paths } = selection;
  await project.trackedFilesOf(paths);
  const note = await ask({
    title: `Check Out ${nameOfSelection(selection)}`,
    prompt: 'A note for your teammates, if you like. A checkout never blocks them.',
    placeHolder: 'What you are about to do',
  });
  const files = await project.checkOut(paths, note);
  if (files.length === 0) toast('info', `You have already checked out ${nameOfSelection(selection)}.`);
  else if (project.membership.isPaused)
    toast('info', 'Sharing is paused, so your teammates do not see this checkout yet.');
  else if (project.published.offReason) toast('warning', project.published.offReason);
}

async function checkIn(selection: FileSelection): Promise<void> {
  const { project } = selection;
  const paths = checkedOutIn(selection);
  const message = await ask({
    title: `Check In ${nameOfSelection({ project, paths })}`,
    prompt: 'The commit message. Only these files are committed.',
    value: unsent.get(project),
    check: required,
  });
  unsent.set(project, message);
  const files = new Set(paths.map((path) => uriOf({ project, path }).toString()));
  await Promise.all(
    vscode.workspace.textDocuments
      .filter(({ uri, isDirty }) => isDirty && files.has(uri.toString()))
      .map(async (document) => document.save()),
  );
  await withProgress('Committing', () => project.checkIn(paths, message));
  unsent.delete(project);
}

/** The message of a check-in that failed, such as at a hook, is offered again. */
const unsent = new WeakMap<Project, string>();
