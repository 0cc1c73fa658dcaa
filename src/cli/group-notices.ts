// What the editor shows as diagnostics and toasts about the group file.
import { describeProblem } from '../team/group/file/file-reader';
import { GROUP_FILE } from '../team/group/group';
import type { Project } from '../team/project';
import type { Terminal } from './terminal';

export function fileProblems({ file }: Project): string[] {
  return file.read()?.problems.map(describeProblem) ?? [];
}

/** For a clone that had joined when the command began. */
export function groupNotices(project: Project): string[] {
  const { group, proposal } = project;
  const standing = group
    ? proposal && `${GROUP_FILE} ${proposal.changes.join(', ')}. Run "mercury join" to accept that.`
    : `You are no longer in the group of ${project.name}, so nothing is announced. Run "mercury join" to go on.`;
  const gaps = [...project.clone.sealing.gaps].map(([member, gap]) => `${member} is not reached: ${gap}.`);
  return [...fileProblems(project), ...(standing ? [standing] : []), ...gaps];
}

/** Prints each notice as it comes to hold. */
export function followGroup(terminal: Terminal, project: Project): void {
  let shown: string[] = [];
  const show = (): void => {
    const notices = groupNotices(project);
    for (const notice of notices) if (!shown.includes(notice)) terminal.problem(notice);
    shown = notices;
  };
  project.own(project.onDidChangeGroup(show));
  show();
}
