import fs from 'node:fs';
import { describeError } from '../../../base/log';
import type { Repository } from '../../../git/repository';
import { fileStamp, statIfPresent } from '../../../platform/files';
import { replaceFile } from '../../../store/files';
import { inTurn } from '../../../store/patience';
import { BusyError, StorageError } from '../../../store/storage-error';
import { GROUP_FILE, type Group } from '../group';
import { editMembers, editSealing, writeGroupFile, type MemberEdit, type NewGroup } from './file-editor';
import { describeProblem, MAX_FILE_LENGTH, readGroupFile, type GroupFile } from './file-reader';
import { decodeFile } from './file-text';

const READABLE_BY_ALL = { mode: 0o644 };

/** A repository's .mercury.json, on disk and in history. */
export class RepositoryGroupFile {
  readonly path: string;
  private cached: { readonly stamp: string; readonly file: GroupFile | undefined } = { stamp: '', file: undefined };

  constructor(private readonly repository: Repository) {
    this.path = repository.absolute(GROUP_FILE);
  }

  private get folderName(): string {
    return this.repository.cloneName;
  }

  /** Undefined when there is no file. The same object comes back for as long as the file is unchanged, or busy. */
  read(): GroupFile | undefined {
    try {
      return this.refresh();
    } catch {
      return this.cached.file;
    }
  }

  /** Waits while another program has the file open. */
  current(): Promise<GroupFile | undefined> {
    return inTurn(this.path, () => this.refresh());
  }

  private refresh(): GroupFile | undefined {
    const stamp = fileStamp(this.path);
    if (stamp !== this.cached.stamp) this.cached = { stamp, file: stamp ? this.load() : undefined };
    return this.cached.file;
  }

  /** The group that the file proposes. Throws an error that names the first fault. */
  require(): Group {
    const file = this.read();
    if (file?.group) return file.group;
    const fault = file?.problems.find(({ isWarning }) => !isWarning);
    throw new Error(fault ? describeProblem(fault) : `${this.folderName} has no ${GROUP_FILE} here.`);
  }

  async at(revision: string): Promise<Group | undefined> {
    const bytes = await this.repository.readFile(revision, GROUP_FILE);
    return bytes && readGroupFile(decodeFile(bytes).text, this.folderName).group;
  }

  async create(group: NewGroup): Promise<void> {
    if (this.read()) throw new Error(`${this.folderName} already has a ${GROUP_FILE}.`);
    await replaceFile(this.path, writeGroupFile(group), READABLE_BY_ALL);
  }

  edit(edits: readonly MemberEdit[]): Promise<void> {
    return this.rewrite((text) => edits.reduce(editMembers, text));
  }

  setSealed(isSealed: boolean): Promise<void> {
    return this.rewrite((text) => editSealing(text, isSealed));
  }

  private rewrite(change: (text: string) => string): Promise<void> {
    this.require();
    const { text, encode } = decodeFile(fs.readFileSync(this.path));
    return replaceFile(this.path, encode(change(text)), READABLE_BY_ALL);
  }

  private load(): GroupFile {
    try {
      const stat = statIfPresent(this.path);
      if (!stat?.isFile() || stat.size > 4 * MAX_FILE_LENGTH) throw new Error('it is not a small text file');
      return readGroupFile(decodeFile(fs.readFileSync(this.path)).text, this.folderName);
    } catch (error) {
      const failure = StorageError.reading(this.path, error);
      if (failure instanceof BusyError) throw failure;
      const message = `The file cannot be read: ${describeError(error)}.`;
      return { group: undefined, problems: [{ message, line: 0, column: 0, length: 1, isWarning: false }] };
    }
  }
}
