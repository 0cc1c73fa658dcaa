import { unique } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { listSome, plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { keyOf, wordsOf, type ActivityEntry } from '../../team/activity/entry';
import { deservesToast, filesOfMine } from '../../team/activity/quiet';
import { Alerts } from '../common/alerts';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { setting } from '../common/settings';
import type { EventActions } from './event-actions';

/** Tells of the events that concern the user, a burst at a time. */
export class EventToasts extends Owner {
  constructor(
    private readonly mercury: Messenger,
    private readonly actions: EventActions,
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
    this.own(
      activity.onDidReceive((entry) => {
        if (!activity.isRequest(entry) && deservesToast(entry, actions.projectOf(entry), setting('notifications.mute')))
          alerts.add(entry);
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

  private showEvents(events: readonly ActivityEntry[]): void {
    const {
      actions,
      mercury: { projects },
    } = this;
    const last = events.at(-1);
    if (!last) return;
    const people = unique(events.map(({ from }) => from)).map((person) => projects.nameOf(person));
    const mine = unique(events.flatMap((entry) => filesOfMine(entry, actions.projectOf(entry))));
    const latest = `[${last.event.project}] ${wordsOf(last, projects.nameOf(last.from)).headline}`;
    const senders = people.length > 1 ? `, from ${listSome(people, 3)}` : '';
    const others = events.length > 1 ? ` (and ${plural(events.length - 1, 'more event')}${senders})` : '';
    const overlap = mine.length > 0 ? ` — you are working on ${listSome(mine, 2)} too` : '';
    const pullable = events.findLast((entry) => actions.isPullable(entry));
    toast('info', latest + others + overlap, {
      Pull: pullable && (() => actions.pull(pullable)),
      Show: showActivity,
      Reply: people.length === 1 && (() => runCommand('replyInChat', { entry: last })),
    });
  }
}

function showActivity(): Promise<void> {
  return runCommand('activity.focus');
}
