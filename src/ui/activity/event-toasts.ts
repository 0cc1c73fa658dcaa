import { unique } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { listSome, plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { CommitPairing, headlineIn, withoutPushedCommits } from '../../team/activity/commit-pairing';
import { keyOf, type ActivityEntry } from '../../team/activity/entry';
import { deservesToast, filesOfMine } from '../../team/activity/quiet';
import type { ChatPanels } from '../chat/panel/chat-panels';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { setting } from '../common/settings';
import { Alerts } from '../notifications/alerts';
import type { EventTraits } from './event-traits';

/** From this many events, a summary serves better than the list. */
const BACKLOG = 10;

/** Tells of the events that concern the user, a burst at a time. */
export class EventToasts extends Owner {
  constructor(
    private readonly mercury: Messenger,
    private readonly traits: EventTraits,
    private readonly panels: ChatPanels,
  ) {
    super();
    const { activity } = mercury;
    const alerts = this.own(
      new Alerts<ActivityEntry>(mercury, {
        quietMs: 800,
        keyOf: (entry) => `event ${keyOf(entry)}`,
        show: async (entries) => {
          this.showEvents(entries.filter(({ bounce }) => !bounce));
          await this.showBounces(entries.flatMap(({ bounce }) => bounce ?? []));
        },
      }),
    );
    const pairing = this.own(new CommitPairing((entry) => alerts.add(entry)));
    this.own(
      activity.onDidReceive((entry) => {
        if (!activity.isRequest(entry) && deservesToast(entry, traits.projectOf(entry), setting('notifications.mute')))
          pairing.add(entry, traits.isPullable(entry));
      }),
    );
  }

  /** Once a day for each member. */
  private async showBounces(bounces: readonly NonNullable<ActivityEntry['bounce']>[]): Promise<void> {
    if (bounces.length === 0) return;
    const fresh = await this.mercury.alerts.claim(
      bounces,
      ({ member }) => `bounce ${member} ${new Date().toDateString()}`,
    );
    const members = listSome(unique(fresh.map(({ member }) => member)), 3);
    if (fresh[0]) toast('warning', `Your events do not reach ${members}: ${fresh[0].reason}.`, { Show: showActivity });
  }

  private showEvents(burst: readonly ActivityEntry[]): void {
    const { traits } = this;
    const { projects } = this.mercury;
    const events = withoutPushedCommits(burst);
    const last = events.at(-1);
    if (!last) return;
    const people = unique(events.map(({ from }) => from)).map((person) => projects.nameOf(person));
    const mine = unique(burst.flatMap((entry) => filesOfMine(entry, traits.projectOf(entry))));
    const latest = `[${last.event.project}] ${headlineIn(burst, last, projects.nameOf(last.from))}`;
    const senders = people.length > 1 ? `, from ${listSome(people, 3)}` : '';
    const others = events.length > 1 ? ` (and ${plural(events.length - 1, 'more event')}${senders})` : '';
    const overlap = mine.length > 0 ? ` — you are working on ${listSome(mine, 2)} too` : '';
    const pullable = events.findLast((entry) => traits.isPullable(entry));
    const isBacklog = events.length >= BACKLOG && traits.projectOf(last) !== undefined;
    const news = isBacklog ? `${plural(burst.length, 'event')} from ${listSome(people, 3)}` : latest + others;
    this.panels.tell(news + overlap, {
      'Catch Me Up': isBacklog && (() => runCommand('catchUp')),
      Pull: pullable && (() => runCommand('pull', { entry: pullable })),
      Show: !isBacklog && showActivity,
      Reply: people.length === 1 && (() => runCommand('replyInChat', { entry: last })),
    });
  }
}

function showActivity(): Promise<void> {
  return runCommand('activity.focus');
}
