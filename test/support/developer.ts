import { Messenger } from '../../src/core/mercury';
import { Repository } from '../../src/git/repository';
import { QUICK } from './connect';
import { Clone } from './git';
import { record, recordingLog, scratch } from './scratch';
import { eventually } from './wait';

/** The whole product without its views: what one editor window holds. */
export async function startDeveloper(t, account, { storage = scratch('storage'), signIn = true, ...options } = {}) {
  const log = recordingLog();
  const settings = { radar: 'lines', requests: 'ask', agreesToCompare: true, sharesActivity: true };
  const buffers = new Map();
  const mercury = new Messenger({
    version: '1.2.3',
    log,
    storage,
    timing: QUICK,
    appearance: 'receiving',
    staysOpen: true,
    requestPolicy: () => settings.requests,
    sharesActivity: () => settings.sharesActivity,
    radar: {
      level: () => settings.radar,
      buffers: async () => new Map(buffers),
      mayCompare: async () => settings.agreesToCompare,
    },
    ...options,
  });
  t.after(() => mercury.stop());
  const developer = Object.assign(mercury, {
    account,
    address: account.address,
    storage,
    settings,
    buffers,
    news: record(mercury.activity.onDidReceive),
    inbox: record(mercury.chats.onDidReceive),
    kinds: () => mercury.activity.entries.map(({ event }) => event.kind),
    open: async (clone) => mercury.projects.open(await Repository.find(clone.root)),
    async join(clone) {
      const project = await developer.open(clone);
      await project.join(project.file.require());
      return project;
    },
    async signIn() {
      await mercury.presence.signIn(account);
      await eventually(() => mercury.presence.isOnline);
    },
    /** The messages of a chat, with every change applied. */
    read(chat) {
      const { history } = typeof chat === 'string' ? mercury.chats.with(chat) : chat;
      history.loadUntil(() => false);
      return history.timeline.messages.map((entry) => history.timeline.resolve(entry));
    },
    texts: (chat) => developer.read(chat).map(({ body }) => body),
  });
  mercury.presence.useAccount(account.address);
  if (signIn) await developer.signIn();
  return developer;
}

let groups = 0;

export const groupFile = (members, fields = {}) =>
  JSON.stringify(
    { id: `group-${groups}`, project: 'shop', members: members.map((member) => member.address ?? member), ...fields },
    null,
    2,
  );

/** A pushed repository whose committed group file lists `members`. */
export function sharedClone(members, fields = {}, files?) {
  groups++;
  const clone = Clone.withOrigin(files);
  clone.commit('Share', { '.mercury.json': groupFile(members, fields) });
  clone.git('push');
  return clone;
}

export async function befriend(developer, peer) {
  await developer.presence.subscriptions.addContact(peer.address);
  await eventually(() => {
    const { item, availability } = developer.presence.roster.get(peer.address);
    return item?.iSeeThem && item.theySeeMe && availability !== 'offline';
  });
}
