// The commands that run until they are stopped.
import { deferred } from '../../base/async';
import { UNIQUE_ID_LENGTH } from '../../chat/timeline';
import { isTeamBusiness } from '../../core/mercury';
import { watchWorkTree } from '../../git/work-tree-watcher';
import { NARROW_TERMS } from '../../team/group/terms';
import type { Project } from '../../team/project';
import { hasCondition } from '../../xmpp/core/errors';
import { requireDevice } from '../encryption';
import { followGroup } from '../group-notices';
import { otherSideOf, overlapRecord, placeOf, printEvent } from '../records';
import type { Session } from '../session';

const REMEMBERED_IDS = 1000;

const PROTECTION_LABELS = { encrypted: ' (encrypted)', untrusted: ' (from a device that you do not trust)' };

export async function watch(session: Session): Promise<void> {
  const project = await session.joinedProject();
  project.own(await watchWorkTree(project.repository, session.terminal, (path) => project.workTree.noteEdit(path)));
  printEvents(session);
  // Being online takes the messages that the server kept for this account, so they must not go unseen.
  printMessages(session);
  printConflicts(session, project);
  followGroup(session.terminal, project);
  if (project.radar.needsConsent)
    session.terminal.say(`${NARROW_TERMS} Run "mercury join" to share all your lines of work.`);
  await session.stayConnected(() =>
    session.terminal.say(`Watching ${project.name} as ${session.address}. Press Ctrl+C to stop.`),
  );
}

export async function listen(session: Session): Promise<void> {
  const { terminal } = session;
  printEvents(session);
  printMessages(session);
  printPresence(session);
  const announce = (): void => terminal.say(`Listening as ${session.address}. Press Ctrl+C to stop.`);
  if (!session.invocation.options.encrypt) return session.stayConnected(announce);
  const refusal = deferred();
  const publish = (): void => {
    requireDevice(session).then(announce, (error: unknown) => {
      // After a lost link, the next session tries again.
      if (!hasCondition(error, 'offline')) refusal.reject(error as Error);
    });
  };
  await Promise.race([session.stayConnected(publish), refusal.promise]);
}

function clock(time: number): string {
  return new Date(time).toTimeString().slice(0, 5);
}

function printPresence({ terminal, core, address: own }: Session): void {
  const shown = new Map<string, string>();
  core.presence.roster.onDidChange((buddy) => {
    if (!buddy || buddy.address === own) return;
    const { address, availability, statusMessage } = buddy;
    const text = `${address} is ${availability}${statusMessage ? `: ${statusMessage}` : ''}`;
    if (text !== (shown.get(address) ?? `${address} is offline`))
      terminal.print(
        { type: 'presence', from: address, availability, status: statusMessage },
        `${clock(Date.now())} ${text}`,
      );
    shown.set(address, text);
  });
}

function printEvents({ terminal, core: { activity, projects } }: Session): void {
  activity.onDidReceive((entry) => {
    const { from, bounce } = entry;
    const { kind, time } = entry.event;
    if (bounce) return terminal.problem(`Your ${kind} did not reach ${bounce.member}: ${bounce.reason}.`);
    printEvent(terminal, entry, activity.isRequest(entry) ? from : projects.nameOf(from), `${clock(time)} `);
  });
}

function printMessages({ terminal, core }: Session): void {
  const seen = new Set<string>();
  core.presence.inbox.onMessage((message) => {
    const { id, peer, sender, time, subject, encryption, undecryptable, protection, isMine } = message;
    const unread = undecryptable
      ? `(could not be decrypted: ${undecryptable})`
      : `(encrypted with ${encryption ?? ''}, which Mercury cannot read)`;
    const text = encryption ? unread : message.body;
    const label = protection ? PROTECTION_LABELS[protection] : '';
    const mark = id && `${peer} ${id} ${text ?? ''}`;
    if (!text || isMine || isTeamBusiness(message) || (mark && seen.has(mark))) return;
    if (seen.size >= REMEMBERED_IDS) seen.clear();
    if (mark && id.length >= UNIQUE_ID_LENGTH) seen.add(mark);
    const from = sender ?? peer;
    const room = message.type === 'groupchat' ? peer : undefined;
    terminal.print(
      { type: 'message', from, room, time: new Date(time), subject, text, protection },
      `${clock(time)} ${from}${room ? ` in ${room}` : ''}${label}: ${subject ? `${subject}\n` : ''}${text}`,
    );
  });
}

function printConflicts({ terminal }: Session, { radar }: Project): void {
  let known = new Set<string>();
  radar.onDidChange(() => {
    const conflicts = [...radar.overlaps, ...radar.distantConflicts]
      .filter(({ verdict }) => verdict === 'conflict')
      .map((overlap) => ({ overlap, text: `${placeOf(overlap)} will conflict with ${otherSideOf(overlap)}` }));
    for (const { overlap, text } of conflicts) {
      if (!known.has(text)) terminal.print(overlapRecord(overlap), `${clock(Date.now())} ${text}`);
      known.add(text);
    }
    known = new Set(conflicts.map(({ text }) => text));
  });
}
