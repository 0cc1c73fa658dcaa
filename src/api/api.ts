import { anyOf } from '../base/emitter';
import type { Messenger } from '../core/mercury';
import type { Project } from '../team/project';
import { parseAddress } from '../xmpp/core/address';
import { isSignedOut } from '../xmpp/core/connection';
import { expertFacade } from './expert';
import { Facades, signal } from './facades';
import { groupFacade } from './group';
import type * as api from './mercury';

export function createExtensionApi(mercury: Messenger): api.MercuryExtension {
  let first: api.Mercury | undefined;
  return Object.freeze({
    getAPI(version: number) {
      if (version !== 1) throw new Error(`Mercury has no API version ${version}. It has version 1.`);
      return (first ??= createApi(mercury));
    },
  });
}

function createApi(mercury: Messenger): api.Mercury {
  const { presence, projects, chats } = mercury;
  const facades = new Facades(mercury);
  const groups = new WeakMap<Project, api.DevelopmentGroup>();
  const state = (): api.Mercury['state'] => {
    if (presence.isOnline) return 'online';
    return isSignedOut(presence.state) ? 'offline' : 'connecting';
  };
  return Object.freeze<api.Mercury>({
    get state() {
      return state();
    },
    onDidChangeState(listener) {
      let last = state();
      return anyOf(
        presence.onDidChangeState,
        presence.onDidBecomeReady,
      )(() => {
        if (state() === last) return undefined;
        last = state();
        return listener(last);
      });
    },
    me: Object.freeze<api.Me>({
      get address() {
        return presence.address;
      },
      get availability() {
        return presence.me.status.availability;
      },
      get statusMessage() {
        return presence.me.status.message;
      },
      setStatus: (availability, message) => presence.me.setStatus({ availability, message }),
    }),
    roster: rosterFacade(mercury, facades),
    onDidReceiveMessage: (listener) =>
      chats.onDidReceive(({ chat, message }) => listener(facades.message(chat, message))),
    get groups() {
      return projects.joined.map((project) => {
        const group = groups.get(project) ?? groupFacade(project, mercury, facades);
        groups.set(project, group);
        return group;
      });
    },
    onDidChangeGroups: signal(projects.onDidChange),
    expert: expertFacade(mercury, facades),
  });
}

function rosterFacade({ presence: { roster, subscriptions } }: Messenger, facades: Facades): api.Roster {
  return Object.freeze<api.Roster>({
    get buddies() {
      return roster.contacts.map(({ address }) => facades.buddy(address));
    },
    get groups() {
      return roster.groupNames;
    },
    get requests() {
      return subscriptions.requests.map((address) => ({
        from: facades.buddy(address),
        accept: () => subscriptions.accept(address),
        deny: () => subscriptions.deny(address),
      }));
    },
    onDidChange: anyOf(roster.onDidChange, subscriptions.onDidChange),
    get: (address) => facades.buddy(parseAddress(address)),
    async add(typed, name) {
      const address = parseAddress(typed);
      await subscriptions.addContact(address, name);
      return facades.buddy(address);
    },
  });
}
