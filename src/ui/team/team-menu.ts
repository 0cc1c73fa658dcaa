import * as vscode from 'vscode';
import { groupBy } from '../../base/collections';
import type { Disposable } from '../../base/lifecycle';
import { age, listSome } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { addFiles, isWithin, untrackedFiles } from '../../git/work-tree';
import { wordsOf } from '../../team/activity';
import type { Project } from '../../team/project';
import type { Address } from '../../xmpp/address';
import { registerCommands, runCommand } from '../common/commands';
import { toast, withProgress } from '../common/notices';
import { ask, pick, required, type Choice } from '../common/prompts';
import { details, type Target } from '../common/tree';

interface Selection {
  readonly project: Project;
  readonly paths: string[];
}

const RECENT_EVENTS = 15;

export function registerTeamMenu(mercury: Messenger): Disposable {
  const onSelection =
    (action: (selection: Selection) => unknown) =>
    async (...args: unknown[]) => {
      for (const selection of selectionsOf(mercury, args)) await action(selection);
    };
  return registerCommands({
    addToSourceControl: onSelection(add),
    checkOut: onSelection(checkOut),
    checkIn: onSelection(checkIn),
    undoCheckout: onSelection((selection) => selection.project.undoCheckout(heldIn(selection))),
    showTeamStatus: onSelection((selection) => showStatus(mercury, selection)),
  });
}

/** The Explorer passes a file and then the whole selection, Source Control each of its rows, and the palette nothing. */
function selectionsOf({ projects }: Messenger, args: unknown[]): Selection[] {
  const given = (Array.isArray(args[1]) ? (args[1] as unknown[]) : args).flatMap((argument) => {
    if (argument instanceof vscode.Uri) return [argument];
    const { resourceUri, project, path } = (argument ?? {}) as Target & { resourceUri?: vscode.Uri };
    return project && path !== undefined ? [vscode.Uri.file(project.repository.absolute(path))] : (resourceUri ?? []);
  });
  const uris = given.length > 0 ? given : [vscode.window.activeTextEditor?.document.uri ?? []].flat();
  if (uris.length === 0) throw new Error('Open a file, or choose one in the Explorer.');
  const places = uris.map((uri) => {
    const place = projects.locate(uri.fsPath);
    if (!place)
      throw new Error(
        `${vscode.workspace.asRelativePath(uri)} is not in a git repository of this workspace${vscode.workspace.isTrusted ? '' : ', or waits for your trust'}.`,
      );
    return place;
  });
  return [...groupBy(places, ({ project }) => project)].map(([project, inside]) => ({
    project,
    paths: inside.map(({ path }) => path),
  }));
}

function nameOf({ project, paths }: Selection): string {
  return listSome(
    paths.map((path) => path || project.name),
    2,
  );
}

function heldIn(selection: Selection): string[] {
  const held = selection.project.checkouts.mine
    .map(({ path }) => path)
    .filter((file) => selection.paths.some((path) => isWithin(file, path)));
  if (held.length === 0) throw new Error(`You have not checked out ${nameOf(selection)}.`);
  return held;
}

async function add(selection: Selection): Promise<void> {
  const { repository } = selection.project;
  const files = await untrackedFiles(repository, selection.paths);
  if (files.length === 0) throw new Error(`Nothing in ${nameOf(selection)} needs adding: it is tracked or ignored.`);
  await addFiles(repository, files);
}

async function checkOut(selection: Selection): Promise<void> {
  const { project, paths } = selection;
  project.requireGroup();
  const note = await ask({
    title: `Check Out ${nameOf(selection)}`,
    prompt: 'A note for your teammates, if you like. A checkout never blocks them.',
    placeHolder: 'What you are about to do',
  });
  const claims = await project.checkOut(paths, note);
  if (claims.length === 0) toast('info', `You already hold ${nameOf(selection)}.`);
  else if (project.membership.isPaused)
    toast('info', 'Sharing is paused, so your teammates do not see this checkout yet.');
  else if (project.board.offReason) toast('warning', project.board.offReason);
}

async function checkIn(selection: Selection): Promise<void> {
  const { project } = selection;
  const paths = heldIn(selection);
  const message = await ask({
    title: `Check In ${nameOf({ project, paths })}`,
    prompt: 'The commit message. Only these files are committed.',
    value: unsent.get(project),
    check: required,
  });
  unsent.set(project, message);
  const files = new Set(paths.map((path) => vscode.Uri.file(project.repository.absolute(path)).toString()));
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

async function showStatus({ projects, activity, presence }: Messenger, selection: Selection): Promise<void> {
  const { project, paths } = selection;
  const { checkouts, radar, membership } = project;
  const { id } = project.requireGroup();
  const concerns = ({ path: file }: { path: string }): boolean => paths.some((path) => isWithin(file, path));
  const who = (address: Address | undefined): string =>
    !address || address === presence.address ? 'You' : projects.nameOf(address);
  const claims = [...checkouts.mine.map((claim) => ({ ...claim, holder: undefined })), ...checkouts.theirs].filter(
    concerns,
  );
  const events = activity.all.filter(
    ({ event, bounce, from }) =>
      !bounce &&
      event.group === id &&
      event.files?.some(concerns) &&
      (from === presence.address || membership.teammates.includes(from)),
  );
  const choices: Choice<Address | undefined>[] = [
    ...claims.map(({ holder, path, since, note }) => ({
      label: `${who(holder)} checked out ${path}`,
      description: details(age(since), note),
      icon: 'lock',
      value: holder,
    })),
    ...(claims.length === 0 ? [{ label: 'Nobody has it checked out', icon: 'unlock', value: undefined }] : []),
    ...membership.teammates.flatMap((member) =>
      radar.workOf(member).flatMap(({ files, branch }) =>
        files.filter(concerns).map(({ path, since }) => ({
          label: `${who(member)} is changing ${path}`,
          description: details(branch, age(since)),
          icon: 'edit',
          value: member,
        })),
      ),
    ),
    ...events
      .slice(-RECENT_EVENTS)
      .reverse()
      .map((entry) => ({
        label: wordsOf(entry, who(entry.from)).headline,
        description: age(entry.event.time),
        icon: 'history',
        value: entry.from,
      })),
  ];
  const address = await pick(
    `Team Status of ${nameOf(selection)}`,
    choices,
    project.board.offReason ?? 'Choose a teammate’s line to chat with them',
  );
  if (address && address !== presence.address) await runCommand('chatAbout', { address, path: paths[0] });
}
