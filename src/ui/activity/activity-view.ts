import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import { groupBy, unique } from '../../base/collections';
import { anyOf, Emitter } from '../../base/emitter';
import { Owner } from '../../base/lifecycle';
import { plural } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { briefOf, runsOf, type Run } from '../../team/activity/brief';
import { keyOf, wordsOf, type ActivityEntry } from '../../team/activity/entry';
import { isMuted } from '../../team/activity/quiet';
import { shortRevision } from '../../team/events/wording';
import { commandOf, setContext } from '../common/commands';
import { guarded } from '../common/notices';
import { inert } from '../common/plain-text';
import { pick } from '../common/prompts';
import { onDidChangeSetting, setting } from '../common/settings';
import { badge, details, icon, Tree, type Row } from '../common/tree';
import type { EventTraits } from './event-traits';

const KIND_ICONS = new Map(
  Object.entries({
    share: 'organization',
    add: 'diff-added',
    checkout: 'lock',
    'undo-checkout': 'unlock',
    switch: 'git-branch',
    commit: 'git-commit',
    merge: 'git-merge',
    rebase: 'history',
    reset: 'discard',
    tag: 'tag',
    push: 'repo-push',
  }),
);
const STATUS_ICONS = new Map(
  Object.entries({ A: 'diff-added', D: 'diff-removed', R: 'diff-renamed', M: 'diff-modified' }),
);
const FACETS = {
  project: ({ event }: ActivityEntry) => event.project,
  person: ({ from }: ActivityEntry) => from,
  kind: ({ event }: ActivityEntry) => event.kind,
};
type Facet = keyof typeof FACETS;

/** Long enough for the user to see which rows are new. */
const SEEN_AFTER_MS = 3000;
const DAYS_SHOWN_OPEN = 2;
/** So that a new event costs the same on a busy day. */
const ROWS_AT_ONCE = { first: 40, earlier: 200 };

export class ActivityView extends Owner {
  private readonly filter = new Map<Facet, string>();
  private readonly filterChanged = new Emitter();
  private clock: Intl.DateTimeFormat | undefined;

  constructor(
    private readonly mercury: Messenger,
    private readonly traits: EventTraits,
  ) {
    super();
    const { activity, projects, presence } = mercury;
    const isWatched = (): boolean => tree.view.visible && vscode.window.state.focused && this.filter.size === 0;
    const seeing = this.own(
      new Debouncer(
        async () => {
          if (isWatched()) await guarded(() => activity.markRead());
        },
        SEEN_AFTER_MS,
        SEEN_AFTER_MS,
      ),
    );
    const tree: Tree = this.own(
      new Tree('activity', {
        log: mercury.log,
        rows: () => this.rows(),
        onDidChange: anyOf(
          activity.onDidChange,
          projects.onDidChange,
          traits.onDidChange,
          presence.roster.onDidChange,
          this.filterChanged.event,
          onDidChangeSetting('notifications.mute'),
        ),
        decorate: (view) => {
          const mutes = setting('notifications.mute');
          const unread = activity.entries.filter((entry) => activity.isUnread(entry) && !isMuted(entry, mutes)).length;
          view.badge = badge(unread, plural(unread, 'new event'));
          view.description = inert([...this.filter.values()].join(', '));
          setContext('isActivityFiltered', this.filter.size > 0);
          if (isWatched()) seeing.schedule();
        },
      }),
    );
    this.own(vscode.window.onDidChangeWindowState(() => isWatched() && seeing.schedule()));
  }

  clearFilter(): void {
    this.filter.clear();
    this.filterChanged.fire();
  }

  async chooseFilter(): Promise<void> {
    const { entries } = this.mercury.activity;
    const choices = (Object.keys(FACETS) as Facet[]).flatMap((facet) =>
      unique(entries.map(FACETS[facet]))
        .sort()
        .map((label) => ({ label, description: facet, value: [facet, label] as const })),
    );
    if (choices.length === 0) throw new Error('There is no activity to filter yet.');
    this.filter.set(...(await pick('Filter Activity', choices, 'Show one project, person or kind. Filters add up.')));
    this.filterChanged.fire();
  }

  private rows(): Row[] {
    const { activity } = this.mercury;
    const shown = activity.entries
      .filter((entry) => [...this.filter].every(([facet, value]) => FACETS[facet](entry) === value))
      .reverse();
    const requests = shown.filter((entry) => activity.isRequest(entry));
    const days = [
      ...groupBy(
        shown.filter((entry) => !activity.isRequest(entry)),
        ({ event }) => new Date(event.time).setHours(0, 0, 0, 0),
      ),
    ].sort(([a], [b]) => b - a);
    const namesProject = shown.some(({ event }) => event.project !== shown[0]?.event.project);
    const rowsOf = (entries: ActivityEntry[]) => () => this.someRows(entries, ROWS_AT_ONCE.first, namesProject);
    return [
      ...(requests.length > 0
        ? [
            {
              key: 'requests',
              label: 'Requests',
              description: `${requests.length} from people you do not know`,
              children: rowsOf(requests),
            },
          ]
        : []),
      ...days.map(([day, entries], index) => ({
        key: String(day),
        label: nameOfDay(day),
        isOpen: index < DAYS_SHOWN_OPEN,
        children: rowsOf(entries),
      })),
    ];
  }

  private someRows(entries: readonly ActivityEntry[], atOnce: number, namesProject: boolean): Row[] {
    const rows = runsOf(entries.slice(0, atOnce)).map((run) => this.runRow(run, namesProject));
    if (entries.length <= atOnce) return rows;
    const children = (): Row[] => this.someRows(entries.slice(atOnce), ROWS_AT_ONCE.earlier, namesProject);
    return [...rows, { key: 'earlier', label: `${entries.length - atOnce} earlier`, children }];
  }

  /** A side bar has room for some thirty letters. So who, when and where have a row, and what was done is under it. */
  private runRow(run: Run, namesProject: boolean): Row {
    const [latest] = run;
    const { from, event, bounce } = latest;
    if (bounce) return this.bounceRow(latest, bounce);
    const isRequest = this.mercury.activity.isRequest(latest);
    const actor = isRequest ? from : this.mercury.projects.nameOf(from);
    return {
      // The oldest event stays as newer ones join it.
      key: `run ${keyOf(run.at(-1) ?? latest)}`,
      label: actor,
      description: details(this.timeOf(latest), event.branch, namesProject && event.project),
      tooltip: details(from, event.project, event.branch, new Date(event.time).toLocaleString()),
      address: from,
      traits: ['member'],
      isOpen: true,
      children: () => run.map((entry) => this.eventRow(entry, actor)),
    };
  }

  private bounceRow(entry: ActivityEntry, { member, reason }: NonNullable<ActivityEntry['bounce']>): Row {
    return {
      key: keyOf(entry),
      entry,
      address: member,
      label: `${member} was not reached: ${reason}`,
      description: details(entry.event.project, this.timeOf(entry)),
      tooltip: `${wordsOf(entry, 'You').headline}\nThis did not reach ${member}: ${reason}.`,
      spoken: this.mercury.activity.isUnread(entry) ? 'new' : undefined,
      icon: icon('error', 'list.errorForeground'),
      traits: ['entry'],
    };
  }

  private eventRow(entry: ActivityEntry, actor: string): Row {
    const { activity } = this.mercury;
    const { event, from } = entry;
    const isUnread = activity.isUnread(entry);
    const { headline, details: lines } = wordsOf(entry, actor);
    const children = childrenOf(entry, lines);
    const origin = details(from, new Date(event.time).toLocaleString());
    return {
      key: keyOf(entry),
      entry,
      address: from,
      label: briefOf(entry, actor),
      tooltip: [`[${event.project}] ${headline}`, ...lines.slice(0, 20), origin].join('\n'),
      spoken: isUnread ? `new, ${headline}` : headline,
      icon: icon(KIND_ICONS.get(event.kind) ?? 'megaphone', isUnread ? 'charts.blue' : undefined),
      traits: ['entry', 'event', activity.isRequest(entry) && 'stranger', ...this.traits.of(entry)],
      children: children.length > 0 ? () => children : undefined,
    };
  }

  private timeOf({ event }: ActivityEntry): string {
    this.clock ??= new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });
    return this.clock.format(event.time);
  }
}

function childrenOf(entry: ActivityEntry, lines: readonly string[]): Row[] {
  const { kind, files = [], commits = [], fileCount = 0, commitCount = 0 } = entry.event;
  const more = (rest: number, what: string): Row[] =>
    rest > 0 ? [{ key: `/more ${what}`, label: `and ${plural(rest, `more ${what}`)}` }] : [];
  const listsCommits = kind === 'push' || commits.length > 1;
  if (files.length + commits.length === 0)
    return lines
      .slice(0, 20)
      .filter(Boolean)
      .map((label, index) => ({ key: String(index), label }));
  return [
    ...(listsCommits ? commits : []).map(({ id, subject }) => ({
      key: `/${id}`,
      label: subject,
      description: shortRevision(id),
      icon: icon('git-commit'),
      command: commandOf('openChange', { entry }, id),
    })),
    ...more(listsCommits ? commitCount - commits.length : 0, 'commit'),
    ...files.map(({ path, status = '' }) => ({
      key: path,
      label: path,
      icon: icon(STATUS_ICONS.get(status) ?? 'file'),
      command: commandOf('openChange', { entry, path }),
    })),
    ...more(fileCount - files.length, 'file'),
  ];
}

function nameOfDay(day: number): string {
  const daysAgo = Math.round((new Date().setHours(0, 0, 0, 0) - day) / 86_400_000);
  return (
    ['Today', 'Yesterday'][daysAgo] ??
    new Date(day).toLocaleDateString(undefined, { weekday: 'long', day: 'numeric', month: 'long' })
  );
}
