import { ignoreFailure } from '../../base/async';
import { explainFailure } from '../../base/log';
import type { Chat } from '../../chat/chat';
import type { Messenger } from '../../core/mercury';
import { nameOf, type Address } from '../../xmpp/core/address';
import { hasCondition } from '../../xmpp/core/errors';
import type { Room, RoomEntry } from '../../xmpp/rooms/room';
import type { Account } from '../account/account';
import { PRESENCE } from '../common/availability';
import type { Handlers } from '../common/deferred-commands';
import { withProgress } from '../common/notices';
import { contactChoices, typedAddress } from '../common/people';
import { ask, pick, pickIfSeveral, pickOrType, pickPeople, required } from '../common/prompts';
import type { Target } from '../common/tree';
import type { ChatPanels } from './panel/chat-panels';

export function roomCommands(mercury: Messenger, account: Account, panels: ChatPanels): Handlers<'room'> {
  const { rooms, chats } = mercury;
  const onRoom = (title: string, action: (room: Room) => unknown) => async (target?: Target) => {
    await account.requireOnline();
    await action((target?.chat ?? panels.activeChat)?.room ?? (await pickRoom(mercury, title)));
  };
  return {
    async joinRoom(invitation?: { room?: Address; password?: string }) {
      await account.requireOnline();
      const address = invitation?.room ?? (await browse(mercury));
      await panels.open(await enter(mercury, address, { password: invitation?.password, insistOnNick: true }));
    },
    async createRoom() {
      await account.requireOnline();
      await panels.open(await create(mercury));
    },
    leaveRoom: onRoom('Leave Room', ({ address }) => rooms.leave(address)),
    setSubject: onRoom('Set Room Subject', async (room) =>
      room.setSubject(await ask({ title: 'Room Subject', value: room.subject })),
    ),
    showOccupants: onRoom('Show People in Room', async (room) => {
      const choices = [...room.occupants.values()].map((occupant) => ({
        label: occupant.nick,
        description: occupant.address,
        icon: PRESENCE[occupant.availability].icon,
        value: occupant,
      }));
      const { address, nick } = await pick(`In ${room.name ?? room.address}`, choices, 'Choose someone to chat with');
      await panels.open(address ? chats.with(address) : chats.at({ kind: 'occupant', address: room.address, nick }));
    }),
    async invite(target?: Target) {
      await account.requireOnline();
      const chat = target?.chat ?? (target?.address && chats.with(target.address)) ?? panels.activeChat;
      if (!chat) throw new Error('Open the chat that you want to invite someone to.');
      const guests = await pickPeople('Invite to Chat', contactChoices(mercury, [chat.place.address]));
      await panels.open(await withProgress('Inviting', () => rooms.invite(chat, guests)));
    },
  };
}

async function pickRoom({ rooms, xmpp }: Messenger, title: string): Promise<Room> {
  const choices = rooms.all.map(({ title: label, place }) => ({
    label,
    description: place.address,
    value: place.address,
  }));
  return xmpp.rooms.get(await pickIfSeveral(title, choices, 'You are in no room.'));
}

async function browse({ rooms }: Messenger): Promise<Address> {
  // Without a room service here, an address on another server can still be typed.
  const listed = await withProgress('Listing rooms', () => rooms.browse()).catch(ignoreFailure);
  const placeholder = listed
    ? 'Choose a room, or type its address'
    : 'Your server has no room service. Type the address of a room elsewhere.';
  return pickOrType(
    'Join Room',
    placeholder,
    listed?.map(({ address, name }) => ({ label: name ?? nameOf(address), description: address, value: address })) ??
      [],
    typedAddress,
  );
}

async function enter(mercury: Messenger, address: Address, entry: RoomEntry): Promise<Chat> {
  const title = `Join ${address}`;
  try {
    return await withProgress(`Joining ${address}`, () => mercury.rooms.join(address, entry));
  } catch (error) {
    if (hasCondition(error, 'conflict')) {
      const taken = mercury.xmpp.rooms.get(address).nick;
      const prompt = `The nickname ${taken} is taken in this room. Choose another.`;
      const nick = await ask({ title, prompt, value: `${taken}2`, check: required });
      return enter(mercury, address, { ...entry, nick: nick.trim() });
    }
    if (!hasCondition(error, 'not-authorized'))
      throw new Error(explainFailure(`${address} cannot be joined`, error), { cause: error });
    const prompt = entry.password ? 'That password is wrong. Try again.' : 'This room needs a password.';
    return enter(mercury, address, { ...entry, password: await ask({ title, prompt, password: true }) });
  }
}

async function create({ rooms }: Messenger): Promise<Chat> {
  const title = 'Create Room';
  await rooms.addressFor('');
  const name = (await ask({ title, prompt: 'The name of the room', check: required })).trim();
  const access = await pick(
    title,
    [
      { label: 'Private', description: 'Only people whom you invite', icon: 'lock', value: 'private' },
      { label: 'Open', description: 'Listed, and anyone on the server can join', icon: 'globe', value: 'open' },
      {
        label: 'With a password',
        description: 'Listed, and anyone who knows the password can join',
        icon: 'key',
        value: 'password',
      },
    ],
    'Who may join',
  );
  const password =
    access === 'password'
      ? await ask({ title, prompt: 'The password of the room', password: true, check: required })
      : undefined;
  const isPrivate = access === 'private';
  return withProgress('Creating the room', async () =>
    rooms.create(await (isPrivate ? rooms.privateAddressFor(name) : rooms.addressFor(name)), {
      name,
      isPrivate,
      password,
    }),
  );
}
