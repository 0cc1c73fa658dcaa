import { anyOf, Emitter } from '../base/emitter';
import type { Messenger } from '../core/mercury';
import { wordsOf } from '../team/activity/entry';
import type { Project } from '../team/project';
import { describeBlindSpot } from '../team/radar/findings';
import { check, explain } from '../team/radar/report';
import type { TeammateCheckout } from '../team/state/checkouts';
import { parseAddress } from '../xmpp/core/address';
import { readPath } from '../xmpp/team/values';
import { signal, type Facades } from './facades';
import type * as api from './mercury';

export function groupFacade(
  project: Project,
  { presence, activity, projects }: Messenger,
  facades: Facades,
): api.DevelopmentGroup {
  const { membership, checkouts, properties } = project.clone;
  const checkoutOf = ({ path, note, since, holder }: TeammateCheckout): api.Checkout => ({
    path,
    note,
    since: new Date(since),
    holder: facades.buddy(holder),
  });
  return Object.freeze<api.DevelopmentGroup>({
    root: project.repository.root,
    get project() {
      return project.name;
    },
    get members() {
      return membership.teammates.map((address) => facades.buddy(address));
    },
    get isPaused() {
      return membership.isPaused;
    },
    get checkouts() {
      const holder = presence.address;
      const files = [
        ...(holder ? checkouts.mine.map((checkout) => ({ ...checkout, holder })) : []),
        ...checkouts.theirs,
      ];
      return files.map(checkoutOf);
    },
    onDidChangeCheckouts: signal(checkouts.onDidChange),
    async check(paths) {
      project.requireGroup();
      const isPath = (path: unknown): boolean =>
        typeof path === 'string' && (path === '' || readPath(path) !== undefined);
      if (paths !== undefined && !(Array.isArray(paths) && paths.every(isPath)))
        throw new Error('check takes a list of paths relative to the repository, with forward slashes.');
      const report = await check(project.radar, checkouts, paths);
      return {
        outcome: report.outcome,
        checkouts: report.checkouts.map(checkoutOf),
        changes: report.findings
          .map(explain)
          .map((change) => ({ ...change, member: change.member && facades.buddy(change.member) })),
        unseen: report.blindSpots.map((spot) => ({
          member: 'member' in spot ? facades.buddy(spot.member) : undefined,
          reason: describeBlindSpot(spot, (address) => projects.nameOf(address)),
        })),
      };
    },
    onDidChangeRadar: signal(anyOf(project.radar.onDidChange, checkouts.onDidChange)),
    onDidReceiveEvent: (listener) =>
      activity.onDidReceive((entry) => {
        const { from } = entry;
        const { kind, group, time, branch, revision, files = [] } = entry.event;
        if (group !== project.group?.id || !membership.teammates.includes(from)) return undefined;
        const text = wordsOf(entry, projects.nameOf(from)).headline;
        return listener({
          kind,
          branch,
          revision,
          text,
          from: facades.buddy(from),
          time: new Date(time),
          files: files.map(({ path }) => path),
        });
      }),
    announce: (kind, text) => project.announce(kind, text),
    publish(name, value) {
      project.requireGroup();
      if (!['string', 'undefined'].includes(typeof value)) throw new Error('The value of a property must be text.');
      properties.set(name, value);
    },
    subscribe(member, name, listener) {
      const address = parseAddress(member.address);
      let last: string | undefined;
      // The first value comes after the caller has its subscription.
      const start = new Emitter();
      setImmediate(() => start.fire());
      return anyOf(
        start.event,
        project.published.onDidChange,
      )(() => {
        const value = new Map(Object.entries(properties.of(address))).get(name);
        if (value === last) return undefined;
        last = value;
        return listener(value);
      });
    },
  });
}
