import * as vscode from 'vscode';
import { Owner } from '../../base/lifecycle';
import { isWithin } from '../../base/paths';
import { age, listSome } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import type { Project } from '../../team/project';
import { describeSource, type DistantConflict, type Overlap } from '../../team/radar/findings';
import type { TeammateCheckout } from '../../team/state/checkouts';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { placeOf } from '../common/places';
import { Alerts } from '../notifications/alerts';
import type { SystemAlerts } from '../notifications/system-alerts';

type Placed<T> = T & { readonly project: Project };
type Several<T> = readonly [T, ...T[]];
type Conflict = Placed<Overlap & Partial<DistantConflict>>;

/** The three warnings about files: touching a teammate's checkout, checking one out twice, and a coming conflict. */
export class TeamWarnings extends Owner {
  /** What was true at the last look, so that only news is weighed. */
  private standing = new Set<string>();
  private readonly touched = new Set<string>();

  constructor(
    private readonly mercury: Messenger,
    private readonly system: SystemAlerts,
  ) {
    super();
    const { workspace } = vscode;
    const touches = this.own(
      new Alerts<Placed<TeammateCheckout>>(mercury, {
        quietMs: 0,
        keyOf: (checkout) => `touch ${checkoutKey(checkout)}`,
        show: (files) => this.showTouch(files),
      }),
    );
    const contests = this.own(
      new Alerts<Placed<TeammateCheckout>>(mercury, {
        quietMs: 100,
        keyOf: (checkout) => `contest ${checkoutKey(checkout)}`,
        show: (files) => this.showContest(files),
      }),
    );
    const conflicts = this.own(
      new Alerts<Conflict>(mercury, {
        quietMs: 100,
        keyOf: conflictKey,
        isDue: (overlap) => this.standing.has(conflictKey(overlap)),
        show: (overlaps) => this.showConflict(overlaps),
      }),
    );
    const touch = (uris: readonly vscode.Uri[]): void =>
      uris.flatMap((uri) => this.newlyTouched(uri)).forEach((checkout) => touches.add(checkout));
    // The first edit is reported before the document counts as unsaved, and a change on disk never makes it so.
    this.own(workspace.onDidChangeTextDocument(({ document }) => document.isDirty && touch([document.uri])));
    this.own(workspace.onWillRenameFiles(({ files }) => touch(files.map(({ oldUri }) => oldUri))));
    this.own(workspace.onWillDeleteFiles(({ files }) => touch(files)));
    this.own(
      mercury.projects.onDidChangeWork(() => {
        const before = this.standing;
        this.standing = new Set();
        const isNews = (key: string): boolean => {
          this.standing.add(key);
          return !before.has(key);
        };
        for (const project of mercury.projects.joined) {
          for (const checkout of project.checkouts.contested.map((contested) => ({ ...contested, project }))) {
            const key = checkoutKey(checkout);
            if (!isNews(key)) continue;
            contests.add(checkout);
            this.notifySystem(key, project, () => this.describeContest([checkout]));
          }
          for (const conflict of conflictsOf(project)) {
            const key = conflictKey(conflict);
            if (!isNews(key)) continue;
            conflicts.add(conflict);
            this.notifySystem(key, project, () => this.describeConflict([conflict]));
          }
        }
      }),
    );
  }

  private notifySystem(key: string, project: Project, describe: () => string): void {
    // The system keeps its notifications, and shows them on a locked screen.
    const notice = () => ({
      title: 'Conflict ahead',
      text: project.clone.sealing.isOn
        ? 'In a sealed group. Team Work has the details.'
        : `[${project.name}] ${describe()}`,
    });
    this.system.add({ topic: 'conflicts', key, notice, isDue: () => this.standing.has(key) });
  }

  private newlyTouched(uri: vscode.Uri): Placed<TeammateCheckout>[] {
    const place = placeOf(this.mercury.projects, uri);
    if (!place?.project.group) return [];
    const { project, path } = place;
    const files = project.checkouts.theirs
      .filter((checkout) => isWithin(checkout.path, path))
      .map((checkout) => ({ ...checkout, project }));
    const fresh = files.filter(
      (checkout) =>
        !this.touched.has(checkoutKey(checkout)) && !project.checkouts.mine.some((own) => own.path === checkout.path),
    );
    for (const checkout of fresh) this.touched.add(checkoutKey(checkout));
    return fresh;
  }

  private showTouch([checkout, ...others]: Several<Placed<TeammateCheckout>>): void {
    const { holder, path, since, note } = checkout;
    const text = `${this.mercury.projects.nameOf(holder)} checked out ${listSome([path], 1, others.length + 1)} ${age(since)}${note ? `: ${note}` : '.'}`;
    toast('warning', text, {
      Chat: () => runCommand('chatAbout', { address: holder, path }),
      Continue: () => undefined,
    });
  }

  private describeContest([{ holder, path }, ...others]: Several<Placed<TeammateCheckout>>): string {
    const files = listSome([path], 1, others.length + 1);
    return `You and ${this.mercury.projects.nameOf(holder)} have both checked out ${files}.`;
  }

  private showContest(checkouts: Several<Placed<TeammateCheckout>>): void {
    const [{ holder, path }] = checkouts;
    toast('warning', this.describeContest(checkouts), {
      Chat: () => runCommand('chatAbout', { address: holder, path }),
    });
  }

  private describeConflict([conflict, ...others]: Several<Conflict>): string {
    const { path, member, line } = conflict;
    const theirs = member ? `those of ${this.mercury.projects.nameOf(member)}` : describeSource(conflict, String);
    const where = line ? ` in ${describeSource(line, String)}` : '';
    return `your changes to ${listSome([path], 1, others.length + 1)}${where} will not merge with ${theirs}.`;
  }

  private showConflict(conflicts: Several<Conflict>): void {
    const [conflict, ...others] = conflicts;
    const { project, path, owner, member, line } = conflict;
    const remedy = owner === 'pushed' && !line ? project.radar.remedyFor(conflict) : undefined;
    toast('warning', `Conflict ahead: ${this.describeConflict(conflicts)}`, {
      Show: () =>
        others.length > 0 || line
          ? runCommand('teamWork.focus')
          : runCommand('openFile', { project, path, address: member }),
      Pull: remedy === 'pull' ? () => runCommand('pullUpstream', { project }) : undefined,
      Fetch: remedy === 'fetch' ? () => runCommand('fetch', { project }) : undefined,
      Chat: member && (() => runCommand('chatAbout', { address: member, path })),
    });
  }
}

function conflictsOf(project: Project): Conflict[] {
  return [...project.radar.overlaps, ...project.radar.distantConflicts]
    .filter(({ verdict }) => verdict === 'conflict')
    .map((overlap) => ({ ...overlap, project }));
}

function checkoutKey({ project, holder, path, since }: Placed<TeammateCheckout>): string {
  return `${project.repository.commonDir} ${holder} ${since} ${path}`;
}

/** A conflict that comes and goes as two people type is one conflict, for the day and for every window of the clone. */
function conflictKey({ project, member, branch, workTree, line, path }: Conflict): string {
  const sides = [line ? (line.workTree ?? line.branch) : project.repository.root, member ?? workTree ?? branch];
  return `conflict ${project.repository.commonDir} ${sides.sort().join(' ')} ${new Date().toDateString()} ${path}`;
}
