import * as vscode from 'vscode';
import { Debouncer } from '../../base/async';
import { groupBy, sameJson } from '../../base/collections';
import { Owner } from '../../base/lifecycle';
import type { Projects } from '../../team/projects';
import { describeSource } from '../../team/radar/findings';
import { uriOf } from '../common/places';
import { inertLine } from '../common/plain-text';

interface Problem {
  readonly file: string;
  readonly first: number;
  readonly last: number;
  readonly message: string;
}

/** The editor cuts a range at the end of its line. */
const END_OF_LINE = 10_000;

/** Puts each coming conflict into the Problems panel, at its lines. */
export class ConflictProblems extends Owner {
  private readonly collection = this.own(vscode.languages.createDiagnosticCollection('mercury-conflicts'));
  private shown: Problem[] = [];

  constructor(private readonly projects: Projects) {
    super();
    const updating = this.own(new Debouncer(() => this.update(), 20, 200));
    this.own(projects.onDidChangeWork(updating.schedule));
  }

  private update(): void {
    const { projects } = this;
    const problems = projects.joined.flatMap((project) =>
      project.radar.overlaps.flatMap((overlap) => {
        const { path, verdict, cause, ranges } = overlap;
        if (verdict !== 'conflict') return [];
        const source = describeSource(overlap, (address) => projects.nameOf(address));
        const message = inertLine(`Conflict ahead with ${source}: ${cause ?? 'both change these lines'}.`, 400);
        const clashing = ranges.filter(({ isConflict }) => isConflict);
        const file = uriOf({ project, path }).toString();
        return (clashing.length > 0 ? clashing : [{ first: 0, last: 0 }]).map(({ first, last }) => ({
          file,
          first,
          last,
          message,
        }));
      }),
    );
    if (sameJson(problems, this.shown)) return;
    const before = groupBy(this.shown, ({ file }) => file);
    const after = groupBy(problems, ({ file }) => file);
    this.shown = problems;
    for (const file of new Set([...before.keys(), ...after.keys()]))
      if (!sameJson(before.get(file), after.get(file)))
        this.collection.set(vscode.Uri.parse(file), after.get(file)?.map(diagnosticOf));
  }
}

function diagnosticOf({ first, last, message }: Problem): vscode.Diagnostic {
  const diagnostic = new vscode.Diagnostic(
    new vscode.Range(first, 0, last, END_OF_LINE),
    message,
    vscode.DiagnosticSeverity.Warning,
  );
  diagnostic.source = 'Mercury';
  return diagnostic;
}
