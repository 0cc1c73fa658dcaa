import path from 'node:path';
import { anyOf } from '../../base/emitter';
import { age, plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import type { Project } from '../../team/project';
import type { Overlap } from '../../team/radar/radar';
import type { Address } from '../../xmpp/core/address';
import type { Checkout } from '../../xmpp/team/state';
import { commandOf } from '../common/commands';
import { byLabel, PRESENCE, presenceIcon } from '../common/people';
import { badge, details, icon, Tree, type Row, type Target } from '../common/tree';

const STATUS_ICONS = {
  added: 'diff-added',
  modified: 'diff-modified',
  deleted: 'diff-removed',
  renamed: 'diff-renamed',
};
const MEMBERS_SHOWN_OPEN = 12;

export function createTeamWorkView(mercury: Messenger): Tree {
  const { projects, presence } = mercury;
  return new Tree('teamWork', {
    rows() {
      const { joined } = projects;
      if (joined.length === 1) return joined.flatMap((project) => projectRows(mercury, project));
      return joined.map((project) => ({
        key: project.repository.root,
        label: project.name,
        icon: icon('repo'),
        project,
        traits: ['group'],
        isOpen: true,
        children: () => projectRows(mercury, project),
      }));
    },
    onDidChange: anyOf(projects.onDidChangeWork, presence.onDidChangeState, presence.roster.onDidChange),
    decorate(view) {
      const conflicts = projects.joined
        .flatMap(({ radar }) => radar.overlaps)
        .filter(({ verdict }) => verdict === 'conflict').length;
      view.badge = badge(conflicts, plural(conflicts, 'coming conflict'));
      view.message = projects.joined.map(({ published }) => published.offReason).find(Boolean);
    },
  });
}

function projectRows(mercury: Messenger, project: Project): Row[] {
  const {
    radar: { overlaps },
    checkouts: { mine, mineElsewhere },
    membership: { teammates },
  } = project;
  const overlapRows = (): Row[] =>
    overlaps.length > 0
      ? overlaps.map((overlap) => overlapRow(mercury, project, overlap))
      : [allClearRow(mercury, project)];
  const own = {
    key: 'me',
    label: 'You',
    description: plural(mine.length, 'checkout'),
    icon: icon('account'),
    isOpen: true,
    children: () => mine.map((checkout) => ({ ...checkoutRow(checkout, { project }), traits: ['ownCheckout'] })),
  };
  const elsewhere = {
    key: 'elsewhere',
    label: 'You, in another clone',
    description: plural(mineElsewhere.length, 'checkout'),
    icon: icon('account'),
    project,
    traits: ['otherClones'],
    children: () => mineElsewhere.map((checkout) => checkoutRow(checkout, { project })),
  };
  return [
    {
      key: 'overlaps',
      label: 'Overlaps',
      icon: icon('git-compare'),
      description: overlaps.length > 0 ? String(overlaps.length) : undefined,
      isOpen: true,
      children: overlapRows,
    },
    ...(mine.length > 0 ? [own] : []),
    ...(mineElsewhere.length > 0 ? [elsewhere] : []),
    ...teammates.map((member) => memberRow(mercury, project, member)).sort(byLabel),
  ];
}

/** No news is good news only while news can come. */
function allClearRow({ presence }: Messenger, { published }: Project): Row {
  if (presence.isOnline && !published.offReason)
    return { key: 'none', label: 'Nobody else is changing your files', icon: icon('check') };
  return { key: 'none', label: presence.isOnline ? 'Not known' : 'Not known while offline', icon: icon('question') };
}

function overlapRow(
  { projects }: Messenger,
  project: Project,
  { path: file, member, branch = '', verdict, needsFetch, theirFile }: Overlap,
): Row {
  const who = member ? projects.nameOf(member) : branch;
  const meaning = needsFetch
    ? `${who} builds on a commit that is not here. Fetch to learn whether it conflicts.`
    : verdict === 'conflict'
      ? 'git will not merge these changes by itself.'
      : 'No conflict has been found.';
  return {
    ...fileRow(file, { project, address: member }, who, verdict, needsFetch && 'fetch to know more'),
    key: `${who} ${member ?? ''} ${file}`,
    tooltip: `${file}\nChanged by you, and ${member ? `by ${who}${branch ? ` on ${branch}` : ''}` : `on ${who}`}.\n${meaning}`,
    icon: verdict === 'conflict' ? icon('warning', 'list.errorForeground') : icon('arrow-swap'),
    traits: [
      member && 'teammateFile',
      theirFile && theirFile.status !== 'deleted' && 'comparable',
      needsFetch && 'fetchable',
    ],
  };
}

function memberRow({ projects, presence }: Messenger, project: Project, address: Address): Row {
  const { availability, devices } = presence.roster.get(address);
  const [works, checkedOut] = [project.radar.workOf(address), project.checkouts.ofTeammate(address)];
  const [latest] = works;
  const files = works.flatMap((work) => work.files);
  const omitted = latest?.omitted ?? 0;
  const children = (): Row[] => [
    ...checkedOut.map((checkout) => ({ ...checkoutRow(checkout, { project, address }), traits: ['teammateFile'] })),
    ...files.map((file) => ({
      ...fileRow(file.path, { project, address }, file.status, age(file.since)),
      icon: icon(STATUS_ICONS[file.status]),
      traits: ['teammateFile', file.status !== 'deleted' && 'comparable'],
    })),
    ...(omitted > 0 ? [{ key: '/more', label: `and ${plural(omitted, 'more file')}` }] : []),
  ];
  const isEmpty = checkedOut.length + files.length === 0;
  return {
    key: address,
    address,
    label: projects.nameOf(address),
    description: details(
      latest?.branch && `on ${latest.branch}`,
      latest && !devices.some(({ isMercury }) => isMercury) && `as of ${age(latest.time)}`,
    ),
    spoken: PRESENCE[availability].label,
    icon: presenceIcon(availability),
    traits: ['member'],
    isOpen: project.membership.teammates.length <= MEMBERS_SHOWN_OPEN,
    children: isEmpty ? undefined : children,
  };
}

function checkoutRow({ path: file, since, note }: Checkout, target: Target): Row {
  return { ...fileRow(file, target, `checked out ${age(since)}`, note), key: `/checkout ${file}`, icon: icon('lock') };
}

/** The folder comes last, where a narrow view may cut it. */
function fileRow(file: string, owner: Target, ...facts: (string | false | undefined)[]): Row {
  const target = { ...owner, path: file };
  const folder = path.posix.dirname(file);
  return {
    ...target,
    key: file,
    label: path.posix.basename(file),
    description: details(...facts, folder !== '.' && folder),
    tooltip: details(file, ...facts),
    command: commandOf('openFile', target),
  };
}
