import * as vscode from 'vscode';
import type { Messenger } from '../../core/mercury';
import { describeTerms, NARROW_TERMS } from '../../team/group/terms';
import type { Project } from '../../team/project';
import type { DistantConflict, LineRange } from '../../team/radar/findings';
import { runRemoteCommand } from '../common/built-in-git';
import type { Handlers } from '../common/deferred-commands';
import type { Documents } from '../common/documents';
import { confirm } from '../common/notices';
import { inertLine } from '../common/plain-text';
import { answered, pickIfSeveral } from '../common/prompts';
import { setting } from '../common/settings';
import type { Target } from '../common/tree';

export function radarCommands(mercury: Messenger, documents: Documents): Handlers<'radar'> {
  return {
    async openFile({ project, path = '', address }: Target) {
      const file = project?.repository.resolveInside(path);
      if (!file) throw new Error(`${path} is not in your work tree.`);
      const overlap = project?.radar.overlaps.find((other) => other.path === path && other.member === address);
      const marks = project?.radar.marks.filter((mark) => mark.path === path && (!address || mark.member === address));
      await openAt(file, overlap?.ranges ?? marks ?? []);
    },
    async openFileElsewhere({ repository }: Project, { line, path, ranges }: DistantConflict) {
      const file = repository
        .allWorkTrees()
        .find(({ root }) => root === line.workTree)
        ?.resolveInside(path);
      if (!file) throw new Error(`${path} is not in that work tree.`);
      await openAt(file, ranges);
    },
    async reviewRadarTerms(target: Target) {
      const project = answered(target.project);
      const group = project.requireGroup();
      const terms = describeTerms(group, answered(mercury.presence.address), setting('radar.share'));
      await confirm(
        `Share all your lines of work in ${group.project}?`,
        [`${NARROW_TERMS} These would be the terms:`, ...terms].join('\n\n'),
        'Share',
      );
      await project.clone.radar.accept(group);
    },
    pullUpstream: ({ project }: Target) => runRemoteCommand('pull', answered(project).repository),
    clearOtherClones: ({ project }: Target) => answered(project).published.clearOtherClones(),
    fetch: ({ project }: Target) => runRemoteCommand('fetch', answered(project).repository),
    compareWithTeammate: (target?: Target | vscode.Uri) =>
      compare(mercury, documents, target ?? vscode.window.activeTextEditor?.document.uri),
  };
}

async function openAt(file: string, ranges: readonly LineRange[]): Promise<void> {
  const line = (ranges.find(({ isConflict }) => isConflict) ?? ranges[0])?.first;
  await vscode.commands.executeCommand('vscode.open', vscode.Uri.file(file), {
    selection: line === undefined ? undefined : new vscode.Range(line, 0, line, 0),
  });
}

async function compare(
  { projects }: Messenger,
  documents: Documents,
  given: Target | vscode.Uri | undefined,
): Promise<void> {
  const { project, path, address }: Target =
    (given instanceof vscode.Uri ? projects.locate(given.fsPath) : given) ?? {};
  if (!project || path === undefined) throw new Error('Open a file of a shared repository first.');
  const { id } = project.requireGroup();
  const choices = (address ? [address] : project.membership.teammates).flatMap((member) =>
    project.radar.workOf(member).flatMap(({ id: line, files, branch, device }) => {
      const renamed = project.radar.overlaps.find(
        (overlap) => overlap.member === member && overlap.path === path,
      )?.theirPath;
      const file = files.find(
        (changed) =>
          changed.status !== 'deleted' &&
          [path, renamed].some((name) => name !== undefined && (name === changed.path || name === changed.from)),
      );
      return file
        ? [
            {
              label: projects.nameOf(member),
              description: branch,
              value: { member, device, line, theirPath: file.path },
            },
          ]
        : [];
    }),
  );
  const { member, device, line, theirPath } = await pickIfSeveral(
    'Compare with Teammate',
    choices,
    `No teammate is changing ${path}.`,
  );
  const name = projects.nameOf(member);
  const progress = {
    location: vscode.ProgressLocation.Notification,
    title: inertLine(`Waiting for ${name} to agree`),
    cancellable: true,
  };
  const content = await vscode.window.withProgress(progress, (_, cancellation) => {
    const cancelled = new Promise<undefined>((resolve) =>
      cancellation.onCancellationRequested(() => resolve(undefined)),
    );
    return Promise.race([project.radar.comparisons.request(member, id, theirPath, device, line), cancelled]);
  });
  const own = project.repository.resolveInside(path);
  await documents.diff(
    documents.add(theirPath, answered(content)),
    own ? vscode.Uri.file(own) : documents.add(path, ''),
    `${name} ↔ you`,
  );
}
