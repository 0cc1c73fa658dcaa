import { anyOf, Emitter } from '../base/emitter';
import type { Messenger } from '../core/mercury';
import { wordsOf } from '../team/activity/entry';
import type { Project } from '../team/project';
import { parseAddress } from '../xmpp/core/address';
import { signal, type Facades } from './facades';
import type * as api from './mercury';

export function groupFacade(
  project: Project,
  { presence, activity, projects }: Messenger,
  facades: Facades,
): api.DevelopmentGroup {
  const { membership, checkouts, properties } = project.clone;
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
      return files.map((checkout) => ({
        path: checkout.path,
        note: checkout.note,
        since: new Date(checkout.since),
        holder: facades.buddy(checkout.holder),
      }));
    },
    onDidChangeCheckouts: signal(checkouts.onDidChange),
    onDidReceiveEvent: (listener) =>
      activity.onDidReceive((entry) => {
        const {
          from,
          event: { kind, group, time, branch, revision, files = [] },
        } = entry;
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
