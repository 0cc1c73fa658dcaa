// Which events deserve a toast.
import { readAddress } from '../../xmpp/core/address';
import { globMatcher } from '../group/patterns';
import type { Project } from '../project';
import type { ActivityEntry } from './entry';

/** Mutes the events that match every field that is given. */
export interface MuteRule {
  readonly project?: string;
  readonly person?: string;
  readonly kind?: string;
  /** A glob. */
  readonly branch?: string;
}

export function isMuted({ from, event }: ActivityEntry, rules: readonly MuteRule[]): boolean {
  return rules.some(
    ({ project, person, kind, branch }) =>
      [project, person, kind, branch].some(Boolean) &&
      (!project || project === event.project) &&
      (!person || readAddress(person.trim()) === from) &&
      (!kind || kind === event.kind) &&
      (!branch || branch === event.branch || globMatcher([branch])(event.branch ?? '')),
  );
}

/** The files of an event that the user has changed or checked out. */
export function filesOfMine({ event }: ActivityEntry, project: Project | undefined): string[] {
  if (!project) return [];
  const checkedOut = new Set(project.checkouts.mine.map(({ path }) => path));
  const isMine = (path: string | undefined): boolean =>
    path !== undefined && (checkedOut.has(path) || project.radar.hasChanged(path));
  return event.files?.filter(({ path, from }) => isMine(path) || isMine(from)).map(({ path }) => path) ?? [];
}

export function deservesToast(entry: ActivityEntry, project: Project | undefined, mutes: readonly MuteRule[]): boolean {
  if (entry.bounce) return true;
  const { kind, files = [] } = entry.event;
  // Two checkouts of one file get a warning of their own.
  const isContest =
    kind === 'checkout' && project?.checkouts.mine.some((checkout) => files.some(({ path }) => path === checkout.path));
  return (
    !isMuted(entry, mutes) &&
    !isContest &&
    (kind === 'commit' || kind === 'push' || filesOfMine(entry, project).length > 0)
  );
}
