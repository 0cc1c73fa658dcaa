import { foldersOf } from '../../../base/paths';
import type { SharedLine } from '../../../xmpp/team/sheet';
import { namesOf, type History } from '../history';

/** The files that some lines of work touch. Only there can a verdict be lost, so they come first in any budget. */
export class Demand {
  readonly hashes = new Set<string>();
  private readonly movedFolders = new Set<string>();

  constructor(
    private readonly history: History,
    lines: readonly SharedLine[] = [],
  ) {
    for (const line of lines) this.add(line);
  }

  add({ kind, views }: SharedLine): void {
    for (const { files, names = [], moves } of kind === 'main' ? [] : views) {
      for (const name of files.flatMap(namesOf)) this.hashes.add(this.history.hashOfName(name));
      for (const hash of names) this.hashes.add(hash);
      for (const [folder] of moves) this.movedFolders.add(folder);
    }
  }

  has(change: { readonly path: string; readonly from?: string }): boolean {
    return (
      namesOf(change).some((name) => this.hashes.has(this.history.hashOfName(name))) ||
      (this.movedFolders.size > 0 && foldersOf(change.path).some((folder) => this.movedFolders.has(folder)))
    );
  }
}
