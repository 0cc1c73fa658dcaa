import { groupBy } from '../../base/collections';
import type { Chat } from '../../chat/chat';
import type { Messenger } from '../../core/mercury';
import type { Project } from '../../team/project';
import type { Address } from '../../xmpp/core/address';
import { PRESENCE } from '../common/availability';
import { commandOf } from '../common/commands';
import { byLabel, presenceIcon, unreadLabel } from '../common/people';
import { details, icon, type Row } from '../common/tree';

/** The editor sends the rows of all open groups in one message, without a pause. So a large roster shows a part of each. */
const AT_ONCE = { inAll: 1000, inEachGroup: 10 };

/** Projects with their members, then requests, contacts, rooms and the rest. */
export class RosterRows {
  constructor(private readonly mercury: Messenger) {}

  rows(): Row[] {
    const { presence, chats, rooms, projects } = this.mercury;
    const { roster, subscriptions } = presence;
    const talks = chats.all;
    const members = new Set(projects.joined.flatMap(({ membership }) => membership.teammates));
    const asking = new Set(subscriptions.requests);
    // A member who is in no group of the roster is shown once, under their project.
    const contacts = roster.contacts.filter(
      ({ address, groups }) => groups.length > 0 || !(members.has(address) || asking.has(address)),
    );
    const placements = contacts.flatMap(({ address, groups }) =>
      (groups.length > 0 ? groups : ['']).map((group) => ({ address, group })),
    );
    const groups = [...groupBy(placements, ({ group }) => group)].sort(
      ([a], [b]) => Number(a === '') - Number(b === '') || a.localeCompare(b),
    );
    const share = Math.max(AT_ONCE.inEachGroup, Math.ceil(AT_ONCE.inAll / groups.length));
    const atOnce = placements.length > AT_ONCE.inAll ? share : undefined;
    const groupRooms = new Set(projects.joined.map(({ group }) => group?.room));
    const listedRooms = rooms.all.filter(({ place }) => !groupRooms.has(place.address));
    const isListed = ({ place: { kind, address } }: Chat): boolean =>
      kind === 'room'
        ? groupRooms.has(address) || listedRooms.some(({ place }) => place.address === address)
        : kind === 'direct' && (members.has(address) || !!roster.get(address).item);
    const blocked = [...this.mercury.xmpp.blockList.addresses].filter((address) => !roster.get(address).item);
    const others = talks.filter((chat) => !isListed(chat) && !blocked.includes(chat.place.address));
    return [
      ...projects.all.flatMap((project) => this.project(project) ?? []),
      ...section('Requests', 'inbox', [
        ...subscriptions.requests.map((address) => request(address)),
        ...others.filter(({ isRequest }) => isRequest).map((chat) => this.chat(chat)),
      ]),
      ...groups.map(([group, placed]) =>
        this.group(
          group,
          placed.map(({ address }) => address),
          atOnce,
        ),
      ),
      ...section('Rooms', 'comment-discussion', listedRooms.map((chat) => this.chat(chat)).sort(byLabel)),
      ...section(
        'Other Chats',
        'comment',
        others.filter(({ isRequest }) => !isRequest).map((chat) => this.chat(chat)),
      ),
      ...section(
        'Blocked',
        'circle-slash',
        blocked.map((address) => this.person(address)),
        false,
      ),
    ];
  }

  private project(project: Project): Row | undefined {
    const {
      group,
      proposal,
      membership: { isPaused, teammates },
    } = project;
    const row = { key: project.repository.root, label: project.name, icon: icon('organization'), project };
    const review = commandOf('joinGroup', { project });
    if (!group)
      return proposal && { ...row, description: 'Join its development group…', command: review, traits: ['proposal'] };
    const children = (): Row[] => [
      ...(proposal
        ? [
            {
              key: 'proposal',
              label: 'Review a change to the group…',
              tooltip: `.mercury.json ${proposal.changes.join(', ')}`,
              icon: icon('info', 'charts.blue'),
              command: review,
            },
          ]
        : []),
      ...(group.room
        ? [{ ...this.chat(this.mercury.rooms.chatOf(group.room)), label: 'Group room', traits: ['chat', 'room'] }]
        : []),
      ...this.people(teammates, { project }),
      ...(teammates.length === 0
        ? [{ key: 'add', label: 'Add members…', icon: icon('add'), command: commandOf('editGroup', { project }) }]
        : []),
    ];
    return {
      ...row,
      description: details(this.countOnline(teammates), isPaused && 'paused'),
      traits: ['group'],
      isOpen: true,
      children,
    };
  }

  private group(rosterGroup: string, addresses: readonly Address[], atOnce: number | undefined): Row {
    return {
      key: `group ${rosterGroup}`,
      label: rosterGroup || 'Contacts',
      icon: icon(rosterGroup ? 'tag' : 'account'),
      description: this.countOnline(addresses),
      rosterGroup,
      isOpen: true,
      atOnce,
      children: () => {
        const rows = this.people(addresses, { rosterGroup });
        return atOnce === undefined ? rows : this.withUnreadFirst(rows);
      },
    };
  }

  /** So that no unread chat is among the rows that are folded away. */
  private withUnreadFirst(rows: Row[]): Row[] {
    const isRead = ({ key }: Row): number => Number(this.mercury.chats.summaryOf(key).unread === 0);
    return rows.sort((a, b) => isRead(a) - isRead(b));
  }

  private countOnline(addresses: readonly Address[]): string {
    return `${addresses.filter((address) => this.mercury.presence.roster.get(address).availability !== 'offline').length} of ${addresses.length} online`;
  }

  private people(addresses: readonly Address[], place: Pick<Row, 'project' | 'rosterGroup'>): Row[] {
    const isOffline = ({ spoken }: Row): number => Number(spoken === PRESENCE.offline.label);
    return addresses
      .map((address) => this.person(address, place))
      .sort((a, b) => isOffline(a) - isOffline(b) || byLabel(a, b));
  }

  private person(address: Address, { project, rosterGroup }: Pick<Row, 'project' | 'rosterGroup'> = {}): Row {
    const { presence, chats, projects } = this.mercury;
    const { availability, statusMessage, devices, item, isBlocked } = presence.roster.get(address);
    const branch = project?.radar.workOf(address).find(({ isOpen }) => isOpen)?.branch;
    const state = availability === 'away' || availability === 'dnd' ? PRESENCE[availability].label : undefined;
    const perDevice = devices.map((device) =>
      details(device.isMercury ? 'Mercury' : device.resource, PRESENCE[device.availability].label, device.message),
    );
    return {
      key: address,
      address,
      project,
      rosterGroup,
      label: projects.nameOf(address),
      description: details(
        unreadLabel(chats.summaryOf(address)),
        isBlocked && 'blocked',
        statusMessage ?? state,
        branch && `on ${branch}`,
        item?.isAsked && !item.iSeeThem && 'awaiting approval',
      ),
      tooltip: [address, ...(perDevice.length > 0 ? perDevice : ['Offline'])].join('\n'),
      spoken: PRESENCE[availability].label,
      icon: presenceIcon(availability),
      command: commandOf('openChat', address),
      traits: ['person', 'chat', item ? 'contact' : 'stranger', isBlocked ? 'blocked' : 'unblocked'],
    };
  }

  private chat(chat: Chat): Row {
    const {
      room,
      place: { kind, address },
      key,
    } = chat;
    const row = { key, chat, description: unreadLabel(chat.summary), command: commandOf('openChat', { chat }) };
    if (kind === 'direct') return { ...this.person(address), ...row, label: address };
    const isJoined = this.mercury.rooms.isJoined(address);
    const description = details(row.description, room && !room.isWanted && 'not joined');
    return {
      ...row,
      description,
      label: chat.title,
      tooltip: address,
      icon: icon(room ? 'comment-discussion' : 'comment'),
      traits: ['chat', room && 'room', room && isJoined && 'joined'],
    };
  }
}

function request(address: Address): Row {
  return {
    key: `request ${address}`,
    address,
    label: address,
    description: 'wants to add you',
    icon: icon('person-add'),
    traits: ['request', 'unblocked'],
  };
}

/** The editor indents the rows of a section only when it has an icon. */
function section(label: string, symbol: string, rows: Row[], isOpen = true): Row[] {
  return rows.length === 0 ? [] : [{ key: label, label, icon: icon(symbol), isOpen, children: () => rows }];
}
