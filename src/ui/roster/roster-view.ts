import * as vscode from 'vscode';
import { sum } from '../../base/collections';
import { anyOf } from '../../base/emitter';
import { plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { isSignedOut } from '../../xmpp/core/connection';
import { guarded } from '../common/notices';
import { inert } from '../common/plain-text';
import { badge, details, Tree, type Row } from '../common/tree';
import { RosterRows } from './roster-rows';

const DRAG_TYPE = 'application/vnd.code.tree.mercury.roster';

export function createRosterView(mercury: Messenger): Tree {
  const { presence, chats, rooms, projects } = mercury;
  const roster = new RosterRows(mercury);
  return new Tree('roster', {
    log: mercury.log,
    rows: () => (isSignedOut(presence.state) ? [] : roster.rows()),
    onDidChange: anyOf(
      presence.onDidChangeState,
      presence.roster.onDidChange,
      presence.subscriptions.onDidChange,
      chats.onDidChange,
      rooms.onDidChange,
      projects.onDidChange,
      projects.onDidChangeWork,
    ),
    decorate(view) {
      const { state } = presence;
      const [requests, wanted] = [
        presence.subscriptions.requests.length,
        chats.all.filter(({ isRequest }) => !isRequest),
      ];
      const unread = sum(wanted, ({ summary }) => summary.unread);
      view.badge = badge(
        unread + requests,
        details(unread > 0 && plural(unread, 'unread message'), requests > 0 && plural(requests, 'contact request')),
      );
      view.message =
        state.kind === 'waiting' ? inert(`Offline. ${state.error.message} Mercury keeps trying.`) : undefined;
    },
    dragAndDrop: {
      dragMimeTypes: [DRAG_TYPE],
      dropMimeTypes: [DRAG_TYPE],
      handleDrag: (rows, transfer) =>
        transfer.set(
          DRAG_TYPE,
          new vscode.DataTransferItem(rows.map(({ address, rosterGroup }) => ({ address, rosterGroup }))),
        ),
      handleDrop: (target, transfer) =>
        guarded(() => moveContacts(mercury, (transfer.get(DRAG_TYPE)?.value ?? []) as Row[], target?.rosterGroup)),
    },
  });
}

async function moveContacts({ presence }: Messenger, rows: readonly Row[], to: string | undefined): Promise<void> {
  for (const { address, rosterGroup: from } of rows) {
    const buddy = address && presence.roster.get(address);
    if (buddy?.item && to !== undefined && to !== from)
      await buddy.setGroups([...buddy.groups.filter((group) => group !== from), to]);
  }
}
