// The rows under Overlaps: each conflict by itself, then what is not known, then the rest in one.
import path from 'node:path';
import { groupBy } from '../../base/collections';
import { listSome, plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import type { Project } from '../../team/project';
import {
  describeBlindSpot,
  describeRanges,
  describeSource,
  DOUBTS,
  keyOfSource,
  type BlindSpot,
  type DistantConflict,
  type NameOf,
  type Overlap,
  type Source,
} from '../../team/radar/findings';
import { commandOf } from '../common/commands';
import { details, icon, type Row, type Target } from '../common/tree';

/** A tree view keeps memory for every row that it is ever given. */
const MAX_ROWS = 200;
const ICONS = {
  conflict: icon('warning', 'list.errorForeground'),
  'not known': icon('question'),
  'same file': icon('arrow-swap'),
};

export function overlapRows({ projects }: Messenger, project: Project): Row[] {
  const nameOf: NameOf = (address) => projects.nameOf(address);
  const { overlaps, distantConflicts, blindSpots } = project.radar;
  const rowsOf = (list: readonly Overlap[]): Row[] => someRows(list, (overlap) => overlapRow(project, overlap, nameOf));
  const countOf = (list: readonly Overlap[]): string =>
    plural(new Set(list.map((overlap) => overlap.path)).size, 'file');
  const byVerdict = groupBy(overlaps, ({ verdict }) => verdict);
  const rows = rowsOf(byVerdict.get('conflict') ?? []);
  if (distantConflicts.length > 0)
    rows.push({
      key: '/distant',
      label: 'In your other work',
      description: plural(distantConflicts.length, 'conflict'),
      icon: ICONS.conflict,
      isOpen: true,
      children: () => someRows(distantConflicts, (conflict) => distantRow(project, conflict, nameOf)),
    });
  for (const [doubt = 'unreadable', unknown] of groupBy(byVerdict.get('not known') ?? [], (overlap) => overlap.doubt))
    rows.push({
      key: `/unknown ${doubt}`,
      label: 'Not known',
      description: details(countOf(unknown), DOUBTS[doubt]),
      icon: ICONS['not known'],
      project,
      traits: [doubt === 'not fetched' && 'fetchable'],
      children: () => rowsOf(unknown),
    });
  const clean = byVerdict.get('same file');
  if (clean)
    rows.push({
      key: '/same',
      label: 'Same file',
      description: `${countOf(clean)} that git will merge`,
      icon: ICONS['same file'],
      children: () => rowsOf(clean),
    });
  rows.push(...blindSpotRows(project, blindSpots, nameOf));
  // No news is good news only while all news can come.
  return rows.length > 0 ? rows : [{ key: '/none', label: 'Nobody else is changing your files', icon: icon('check') }];
}

export function someRows<T>(items: readonly T[], rowOf: (item: T) => Row, omitted = 0): Row[] {
  const more = Math.max(0, items.length - MAX_ROWS) + omitted;
  return [
    ...items.slice(0, MAX_ROWS).map(rowOf),
    ...(more > 0 ? [{ key: '/more', label: `and ${plural(more, 'more file')}` }] : []),
  ];
}

function blindSpotRows(project: Project, spots: readonly BlindSpot[], nameOf: NameOf): Row[] {
  const silent = spots.flatMap((spot) => (spot.kind === 'silent' ? [nameOf(spot.member)] : []));
  const rows = spots
    .filter(({ kind }) => kind !== 'silent')
    .map((spot): Row => {
      const reason = describeBlindSpot(spot, nameOf);
      const wording =
        spot.kind === 'offline' ? { label: 'Not known while offline' } : { label: 'Not known', description: reason };
      const needsFetch = spot.kind === 'main unseen' || spot.kind === 'pushed unseen';
      return {
        ...wording,
        key: `/blind ${reason}`,
        icon: icon('eye-closed'),
        project,
        traits: [needsFetch && 'fetchable'],
      };
    });
  if (silent.length === 0) return rows;
  const label = `Cannot see the work of ${listSome(silent, 3)}`;
  const tooltip = `Cannot see the work of ${listSome(silent, 30)}.\nThey use another client, have not joined, have paused sharing or share no radar.`;
  return [...rows, { key: '/silent', label, tooltip, icon: icon('eye-closed') }];
}

function meaningOf({ verdict, doubt, cause, ranges }: Overlap): string {
  if (doubt) return `Whether they conflict is not known: ${DOUBTS[doubt]}.`;
  if (verdict !== 'conflict') return 'No conflict has been found.';
  return `git will not merge these changes by itself: ${cause ?? describeRanges(ranges.filter(({ isConflict }) => isConflict))}.`;
}

function overlapRow(project: Project, overlap: Overlap, nameOf: NameOf): Row {
  const { path: file, owner, member, branch, verdict, doubt, theirPath } = overlap;
  const source = describeSource(overlap, nameOf);
  const remedy = owner === 'pushed' ? project.radar.remedyFor(overlap) : undefined;
  return {
    ...fileRow(file, { project, address: member }, member ? nameOf(member) : source, verdict, member && branch),
    key: `${keyOfSource(overlap)} ${file}`,
    tooltip: `${file}\nChanged here, and ${member ? 'by' : 'in'} ${source}.\n${meaningOf(overlap)}`,
    icon: ICONS[verdict],
    traits: [
      member && 'teammateFile',
      member && theirPath && 'comparable',
      (doubt === 'not fetched' || remedy === 'fetch') && 'fetchable',
      remedy === 'pull' && 'behind',
    ],
  };
}

function shortName(source: Source, nameOf: NameOf): string {
  return source.member ? nameOf(source.member) : (source.branch ?? describeSource(source, nameOf));
}

function distantRow(project: Project, conflict: DistantConflict, nameOf: NameOf): Row {
  const { path: file, member, line } = conflict;
  const sides = `${describeSource(line, nameOf)} with ${describeSource(conflict, nameOf)}`;
  return {
    ...fileRow(file, { project, address: member }, `${shortName(line, nameOf)} ↔ ${shortName(conflict, nameOf)}`),
    key: `${keyOfSource(line)} ${keyOfSource(conflict)} ${file}`,
    tooltip: `${file}\nA conflict of ${sides}.\n${meaningOf(conflict)}`,
    icon: ICONS.conflict,
    command: line.workTree === undefined ? undefined : commandOf('openFileElsewhere', project, conflict),
    traits: [member && 'teammateFile'],
  };
}

/** The folder comes last, where a narrow view may cut it. */
export function fileRow(file: string, owner: Target, ...facts: (string | false | undefined)[]): Row {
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
