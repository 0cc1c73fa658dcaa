// One message to every member of a group that has no room.
import { randomUUID } from 'node:crypto';
import { describeError } from '../../base/log';
import type { Chat } from '../../chat/chat';
import type { Chats } from '../../chat/chats';
import { checkBody } from '../../chat/entry';
import type { Address } from '../../xmpp/core/address';
import type { AccountServices } from '../account-services';
import type { Project } from '../project';

type Services = AccountServices & { readonly chats: Chats };

/** It joins the chat with each member. Resolves with why each of the others was not reached. */
export async function messageEachMember(
  services: Services,
  project: Project,
  text: string,
): Promise<Map<Address, string>> {
  checkBody(text);
  const body = `[${project.requireGroup().project}] ${text}`;
  checkBody(body);
  const isSealed = project.clone.sealing.isOn;
  if (isSealed && !services.presence.isOnline) throw new Error('A message to a sealed group needs a connection.');
  const unreached = new Map<Address, string>();
  const sendTo = async (member: Address): Promise<void> => {
    const chat = services.chats.with(member);
    const reason = await (isSealed ? sendSealed(services, project, chat, body) : send(chat, body)).catch(describeError);
    if (reason !== undefined) unreached.set(member, reason);
  };
  await Promise.all(project.membership.teammates.map(sendTo));
  return unreached;
}

async function send(chat: Chat, body: string): Promise<string | undefined> {
  const key = chat.send(body, { isToGroup: true });
  return chat.sent(key).then(
    () => undefined,
    (error: unknown) => chat.message(key)?.reason ?? describeError(error),
  );
}

/** Not by the chat's own way, which may be unencrypted. */
async function sendSealed({ xmpp }: Services, project: Project, chat: Chat, body: string): Promise<string | undefined> {
  const { address } = chat.place;
  const { copyFor, unreached } = await project.clone.sealing.seal({ body }, [address, xmpp.connection.address]);
  if (!project.membership.teammates.includes(address)) return 'they are no longer a member';
  if (unreached.has(address)) return unreached.get(address);
  const id = randomUUID();
  await xmpp.messages.send(address, { id, type: 'chat' }, copyFor());
  chat.noteSentSealed(id, body);
  return undefined;
}
