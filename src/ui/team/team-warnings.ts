import * as vscode from 'vscode';
import { Owner } from '../../base/lifecycle';
import { age, listSome } from '../../base/text';
import type { Messenger } from '../../core/mercury';
import { isWithin } from '../../git/work-files';
import type { Project } from '../../team/project';
import type { Overlap } from '../../team/radar/radar';
import type { HeldClaim } from '../../team/state/checkouts';
import { Alerts } from '../common/alerts';
import { runCommand } from '../common/commands';
import { toast } from '../common/notices';
import { placeOf } from '../common/places';

type Placed<T> = T & { readonly project: Project };

/** The three warnings about files: touching one that is held, holding one twice, and a coming conflict. None blocks. */
export class TeamWarnings extends Owner {
  /** What was true at the last look, so that only news is weighed. */
  private standing = new Set<string>();
  private readonly touched = new Set<string>();

  constructor(private readonly mercury: Messenger) {
    super();
    const { workspace } = vscode;
    const touches = this.own(
      new Alerts<Placed<HeldClaim>>(mercury, {
        quietMs: 0,
        keyOf: (claim) => `touch ${claimKey(claim)}`,
        show: (claims) => this.showTouch(claims),
      }),
    );
    const contests = this.own(
      new Alerts<Placed<HeldClaim>>(mercury, {
        quietMs: 100,
        keyOf: (claim) => `contest ${claimKey(claim)}`,
        show: (claims) => this.showContest(claims),
      }),
    );
    const conflicts = this.own(
      new Alerts<Placed<Overlap>>(mercury, {
        quietMs: 100,
        keyOf: conflictKey,
        isDue: (overlap) => this.standing.has(conflictKey(overlap)),
        show: (overlaps) => this.showConflict(overlaps),
      }),
    );
    const touch = (uris: readonly vscode.Uri[]): void =>
      uris.flatMap((uri) => this.newlyTouched(uri)).forEach((claim) => touches.add(claim));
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
          for (const claim of project.checkouts.contested)
            if (isNews(claimKey({ ...claim, project }))) contests.add({ ...claim, project });
          for (const overlap of project.radar.overlaps)
            if (overlap.verdict === 'conflict' && isNews(conflictKey({ ...overlap, project })))
              conflicts.add({ ...overlap, project });
        }
      }),
    );
  }

  private newlyTouched(uri: vscode.Uri): Placed<HeldClaim>[] {
    const place = placeOf(this.mercury.projects, uri);
    if (!place?.project.group) return [];
    const { project, path } = place;
    const claims = project.checkouts.theirs
      .filter((claim) => isWithin(claim.path, path))
      .map((claim) => ({ ...claim, project }));
    const fresh = claims.filter(
      (claim) => !this.touched.has(claimKey(claim)) && !project.checkouts.mine.some((own) => own.path === claim.path),
    );
    for (const claim of fresh) this.touched.add(claimKey(claim));
    return fresh;
  }

  private showTouch([claim, ...others]: [Placed<HeldClaim>, ...Placed<HeldClaim>[]]): void {
    const { holder, path, since, note } = claim;
    const text = `${this.mercury.projects.nameOf(holder)} checked out ${listSome([path], 1, others.length + 1)} ${age(since)}${note ? `: ${note}` : '.'}`;
    toast('warning', text, {
      Chat: () => runCommand('chatAbout', { address: holder, path }),
      Continue: () => undefined,
    });
  }

  private showContest([{ holder, path }, ...others]: [Placed<HeldClaim>, ...Placed<HeldClaim>[]]): void {
    toast(
      'warning',
      `You and ${this.mercury.projects.nameOf(holder)} have both checked out ${listSome([path], 1, others.length + 1)}.`,
      { Chat: () => runCommand('chatAbout', { address: holder, path }) },
    );
  }

  private showConflict([{ project, path, member, branch = '' }, ...others]: [
    Placed<Overlap>,
    ...Placed<Overlap>[],
  ]): void {
    const theirs = member ? `those of ${this.mercury.projects.nameOf(member)}` : branch;
    toast(
      'warning',
      `Conflict ahead: your changes to ${listSome([path], 1, others.length + 1)} will not merge with ${theirs}.`,
      {
        Show: () =>
          others.length > 0 ? runCommand('teamWork.focus') : runCommand('openFile', { project, path, address: member }),
        Chat: member && (() => runCommand('chatAbout', { address: member, path })),
      },
    );
  }
}

function claimKey({ project, holder, path, since }: Placed<HeldClaim>): string {
  return `${project.repository.commonDir} ${holder} ${since} ${path}`;
}

/** A conflict that comes and goes as two people type is one conflict, for the day. */
function conflictKey({ project, member, branch, path }: Placed<Overlap>): string {
  return `conflict ${project.repository.root} ${member ?? branch ?? ''} ${new Date().toDateString()} ${path}`;
}
