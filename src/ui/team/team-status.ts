import { isWithin } from '../../base/paths';
import { age } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { wordsOf, type ActivityEntry } from '../../team/activity/entry';
import type { Address } from '../../xmpp/core/address';
import { runCommand } from '../common/commands';
import { pick, type Choice } from '../common/prompts';
import { details } from '../common/tree';
import { type FileSelection, nameOfSelection } from './file-selection';

const RECENT_EVENTS = 15;

/** Who has checked out, is changing and has lately changed the selected files. */
export async function showTeamStatus(
  { projects, activity, presence }: Messenger,
  selection: FileSelection,
): Promise<void> {
  const { project, paths } = selection;
  const { checkouts, radar, membership } = project;
  const { id } = project.requireGroup();
  const concerns = ({ path: file }: { path: string }): boolean => paths.some((path) => isWithin(file, path));
  const who = (address: Address | undefined): string =>
    !address || address === presence.address ? 'You' : projects.nameOf(address);
  const checkedOut = [
    ...checkouts.mine.map((checkout) => ({ ...checkout, holder: undefined })),
    ...checkouts.theirs,
  ].filter(concerns);
  // A checkout that still stands has its own line.
  const isStanding = ({ event, from }: ActivityEntry): boolean =>
    event.kind === 'checkout' &&
    checkedOut.some(
      ({ holder = presence.address, path, since }) =>
        holder === from && event.time >= since && event.files?.some((file) => file.path === path),
    );
  const isFromGroup = ({ event, from }: ActivityEntry): boolean =>
    event.group === id && (from === presence.address || membership.teammates.includes(from));
  const events = activity.all.filter(
    (entry) => !entry.bounce && isFromGroup(entry) && entry.event.files?.some(concerns) && !isStanding(entry),
  );
  const choices: Choice<Address | undefined>[] = [
    ...checkedOut.map(({ holder, path, since, note }) => ({
      label: `${who(holder)} checked out ${path}`,
      description: details(age(since), note),
      icon: 'lock',
      value: holder,
    })),
    ...(checkedOut.length === 0 ? [{ label: 'Nobody has it checked out', icon: 'unlock', value: undefined }] : []),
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
    `Team Status of ${nameOfSelection(selection)}`,
    choices,
    project.published.offReason ?? 'Choose a teammate’s line to chat with them',
  );
  if (address && address !== presence.address) await runCommand('chatAbout', { address, path: paths[0] });
}
