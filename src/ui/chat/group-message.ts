import * as vscode from 'vscode';
import { plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { messageEachMember } from '../../team/group/group-message';
import type { Project } from '../../team/project';
import { toast } from '../common/notices';
import { ask, required } from '../common/prompts';

/** What could not be sent is offered again. */
const unsent = new WeakMap<Project, string>();

/** For a group without a room. */
export async function askAndMessageMembers(mercury: Messenger, project: Project): Promise<void> {
  const members = project.membership.teammates;
  if (members.length === 0) throw new Error(`The group of ${project.name} has no other member.`);
  const text = await ask({
    title: `Message Everyone in ${project.name}`,
    prompt: `It goes to ${plural(members.length, 'member')}, in your chat with each. Only you see their answers.`,
    value: unsent.get(project),
    check: required,
  });
  unsent.set(project, text);
  const sending = messageEachMember(mercury, project, text);
  if (!mercury.presence.isOnline && !project.clone.sealing.isOn)
    toast('info', 'You are offline. The message is sent when the connection is back.');
  const unreached = await sending;
  if (unreached.size < members.length) unsent.delete(project);
  if (unreached.size === 0)
    return void vscode.window.setStatusBarMessage(`$(check) Sent to ${plural(members.length, 'member')}`, 8000);
  const reasons = [...unreached].map(([member, reason]) => `${mercury.projects.nameOf(member)} (${reason})`);
  toast('warning', `Your message did not reach ${reasons.join(', ')}.`);
}
