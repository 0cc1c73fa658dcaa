import { anyOf } from '../../base/emitter';
import { age, plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { NARROW_TERMS } from '../../team/group/terms';
import type { Project } from '../../team/project';
import type { TeammateWork } from '../../team/radar/radar';
import type { Address } from '../../xmpp/core/address';
import type { Checkout } from '../../xmpp/team/state';
import { PRESENCE } from '../common/availability';
import { commandOf } from '../common/commands';
import { byLabel, presenceIcon } from '../common/people';
import { badge, details, icon, Tree, type Row, type Target } from '../common/tree';
import { fileRow, overlapRows, someRows } from './overlap-rows';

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
    log: mercury.log,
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
        .flatMap(({ radar }) => [...radar.overlaps, ...radar.distantConflicts])
        .filter(({ verdict }) => verdict === 'conflict').length;
      view.badge = badge(conflicts, plural(conflicts, 'coming conflict'));
      view.message = projects.joined.map(({ published }) => published.offReason).find(Boolean);
    },
  });
}

function projectRows(mercury: Messenger, project: Project): Row[] {
  const {
    radar: { overlaps, distantConflicts, needsConsent },
    checkouts: { mine, mineElsewhere },
    membership: { teammates },
  } = project;
  const count = overlaps.length + distantConflicts.length;
  const consent = {
    key: 'consent',
    label: 'Share all your lines of work…',
    tooltip: `${NARROW_TERMS} Teammates are not warned of conflicts with your pushed branches or other work trees.`,
    icon: icon('info'),
    command: commandOf('reviewRadarTerms', { project }),
  };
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
      description: count > 0 ? String(count) : undefined,
      isOpen: true,
      children: () => overlapRows(mercury, project),
    },
    ...(needsConsent ? [consent] : []),
    ...(mine.length > 0 ? [own] : []),
    ...(mineElsewhere.length > 0 ? [elsewhere] : []),
    ...teammates.map((member) => memberRow(mercury, project, member)).sort(byLabel),
  ];
}

function memberRow({ projects, presence }: Messenger, project: Project, address: Address): Row {
  const { availability, devices } = presence.roster.get(address);
  const [works, checkedOut] = [project.radar.workOf(address), project.checkouts.ofTeammate(address)];
  const [latest] = works;
  const gap = project.clone.sealing.gaps.get(address);
  const current = latest?.isOpen ? latest : undefined;
  const others = works.filter((work) => work !== current && work.files.length + work.omitted > 0);
  const children = (): Row[] => [
    ...checkedOut.map((checkout) => ({ ...checkoutRow(checkout, { project, address }), traits: ['teammateFile'] })),
    ...(current ? workRows(current, { project, address }) : []),
    ...others.map((work) => ({
      key: `/line ${work.id}`,
      label: work.branch ?? 'Another work tree',
      description: details(plural(work.files.length + work.omitted, 'file'), work.isMerged && 'merged'),
      icon: icon('git-branch'),
      children: () => workRows(work, { project, address }),
    })),
  ];
  const isEmpty = checkedOut.length + others.length + (current ? current.files.length + current.omitted : 0) === 0;
  return {
    key: address,
    address,
    label: projects.nameOf(address),
    tooltip: gap && `Not reached: ${gap}.`,
    description: details(
      gap && `not reached: ${gap}`,
      current?.branch && `on ${current.branch}`,
      latest && !devices.some(({ isMercury }) => isMercury) && `as of ${age(latest.time)}`,
    ),
    spoken: PRESENCE[availability].label,
    icon: presenceIcon(availability),
    traits: ['member'],
    isOpen: project.membership.teammates.length <= MEMBERS_SHOWN_OPEN,
    children: isEmpty ? undefined : children,
  };
}

function workRows({ files, omitted }: TeammateWork, target: Target): Row[] {
  const rowOf = (file: TeammateWork['files'][number]): Row => ({
    ...fileRow(file.path, target, file.status, age(file.since)),
    icon: icon(STATUS_ICONS[file.status]),
    traits: ['teammateFile', file.status !== 'deleted' && 'comparable'],
  });
  return someRows(
    files.toSorted((a, b) => b.since - a.since),
    rowOf,
    omitted,
  );
}

function checkoutRow({ path: file, since, note }: Checkout, target: Target): Row {
  return { ...fileRow(file, target, `checked out ${age(since)}`, note), key: `/checkout ${file}`, icon: icon('lock') };
}
