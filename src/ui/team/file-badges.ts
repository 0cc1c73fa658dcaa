import * as vscode from 'vscode';
import { Debouncer, everyMinute } from '../../base/async';
import { sameJson, unique } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import { age } from '../../base/text';
import type { Projects } from '../../team/projects';
import { describeSource, type Verdict } from '../../team/radar/findings';
import { uriOf } from '../common/places';
import { inertLine } from '../common/plain-text';

/** In the order of what matters most. */
const MARKS = {
  conflict: { badge: '⚠', colour: 'list.errorForeground' },
  theirs: { badge: '◆', colour: 'list.warningForeground' },
  overlap: { badge: '⇄', colour: undefined },
  mine: { badge: '✎', colour: undefined },
};

interface Note {
  readonly mark: keyof typeof MARKS;
  readonly text: string;
}

/** Badges and tooltips in the Explorer, for checkouts and overlaps. */
export class FileBadges extends Owner implements vscode.FileDecorationProvider {
  private readonly changed = this.own(new vscode.EventEmitter<vscode.Uri[]>());
  readonly onDidChangeFileDecorations = this.changed.event;
  private notes = new Map<string, Note[]>();

  constructor(private readonly projects: Projects) {
    super();
    const updating = this.own(new Debouncer(() => this.update(), 30, 300));
    this.own(
      everyMinute(() => {
        if (this.notes.size > 0) updating.schedule();
      }),
    );
    this.own(projects.onDidChangeWork(updating.schedule));
    this.own(vscode.window.registerFileDecorationProvider(this));
  }

  provideFileDecoration(uri: vscode.Uri): vscode.FileDecoration | undefined {
    const notes = this.notes.get(uri.toString());
    if (!notes?.[0]) return undefined;
    const { badge, colour } = MARKS[notes[0].mark];
    const tooltip = inertLine(notes.map(({ text }) => text).join(' • '), 400);
    const decoration = new vscode.FileDecoration(badge, tooltip, colour ? new vscode.ThemeColor(colour) : undefined);
    decoration.propagate = notes[0].mark === 'conflict';
    return decoration;
  }

  private update(): void {
    const { projects } = this;
    const before = this.notes;
    this.notes = new Map();
    for (const project of projects.joined) {
      const { radar, checkouts } = project;
      const add = (path: string, mark: Note['mark'], text: string): void => {
        const key = uriOf({ project, path }).toString();
        this.notes.set(key, [...(this.notes.get(key) ?? []), { mark, text }]);
      };
      const overlaps = (verdict: Verdict) =>
        radar.overlaps
          .filter((overlap) => overlap.verdict === verdict)
          .map((overlap) => ({
            path: overlap.path,
            who: overlap.member ? projects.nameOf(overlap.member) : describeSource(overlap, String),
          }));
      for (const { path, who } of overlaps('conflict')) add(path, 'conflict', `Conflict with ${who}`);
      for (const { path, holder, since, note } of checkouts.theirs)
        add(path, 'theirs', `Checked out by ${projects.nameOf(holder)}, ${age(since)}${note ? `: ${note}` : ''}`);
      for (const { path, who } of overlaps('not known'))
        add(path, 'overlap', `Also changed by ${who}; whether it conflicts is not known`);
      for (const { path, who } of overlaps('same file')) add(path, 'overlap', `Also changed by ${who}`);
      for (const { path } of checkouts.mine) add(path, 'mine', 'Checked out by you');
    }
    const keys = unique([...before.keys(), ...this.notes.keys()]).filter(
      (key) => !sameJson(before.get(key), this.notes.get(key)),
    );
    if (keys.length > 0) this.changed.fire(keys.map((key) => vscode.Uri.parse(key)));
  }
}
