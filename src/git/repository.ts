import fs from 'node:fs';
import path from 'node:path';
import { unique } from '../base/collections';
import { listFolder, readIfPresent, statIfPresent } from '../platform/files';
import { spellAsOnDisk } from '../platform/paths';
import { Git, type RunOptions } from './git';
import { FilesStore } from './refs/files-store';
import { readHead, type RefStore } from './refs/ref-store';
import { ReftableStore, tableListOf } from './refs/reftable-store';

export type UnfinishedCommand = 'rebase' | 'sequence' | 'merge' | 'bisect';

/** The files that git keeps while it is in the middle of something. */
const MARKERS: Record<UnfinishedCommand, string[]> = {
  rebase: ['rebase-merge', 'rebase-apply/rebasing'],
  sequence: ['sequencer', 'rebase-apply/applying'],
  merge: ['MERGE_HEAD', 'SQUASH_MSG'],
  bisect: ['BISECT_START'],
};

/** One work tree of a git repository. Paths are relative to `root`, with forward slashes, as git gives them. */
export class Repository {
  /** Runs in the work tree. */
  readonly git: Git;
  /** For reading refs, objects and the index. It keeps out of a linked work tree, which Windows could then not remove. */
  readonly gitForHistory: Git;

  private constructor(
    readonly root: string,
    /** Of this work tree. */
    readonly gitDir: string,
    /** Shared by all work trees of the clone. */
    readonly commonDir: string,
    private readonly binary: string | undefined,
    readonly emptyTree: string,
  ) {
    this.git = new Git(root, binary);
    this.gitForHistory = this.worktreeName === '' && root !== commonDir ? this.git : new GitFromOutside(this, binary);
  }

  /** For questions about the clone's commits and branches, which must still be answered once this work tree is removed. */
  get history(): Repository {
    const { commonDir, binary, emptyTree } = this;
    return this.worktreeName === '' ? this : new Repository(commonDir, commonDir, commonDir, binary, emptyTree);
  }

  /** The repository that holds `folder`. Throws when git itself is missing or refuses. */
  static async find(folder: string, binary?: string): Promise<Repository | undefined> {
    if (!hasGitAbove(folder)) return undefined;
    const [up = '', gitDir, commonDir, format] = (
      await new Git(folder, binary).text([
        'rev-parse',
        '--show-cdup',
        '--absolute-git-dir',
        '--git-common-dir',
        '--show-object-format',
      ])
    ).split(/\r?\n/);
    if (!gitDir || !commonDir || !/^(\.\.\/)*$/.test(up)) return undefined;
    // Spelled as the caller spelled it where possible, since an editor compares paths without resolving links.
    const real = path.resolve(fs.realpathSync(folder), up);
    const spelled = path.resolve(folder, up);
    const root = fs.realpathSync(spelled) === real ? spelled : real;
    const emptyTree =
      format === 'sha256'
        ? '6ef19b41225c5369f1c104d45d8d85efa9b057b53b14b4b9b939dd74decc5321'
        : '4b825dc642cb6eb9a060e54bf8d69288fbee4904';
    // The two are compared, so both get the disk's own spelling, whatever the case or drive that was typed.
    const onDisk = (named: string): string => spellAsOnDisk(path.resolve(fs.realpathSync(folder), named), root);
    return new Repository(root, onDisk(gitDir), onDisk(commonDir), binary, emptyTree);
  }

  static async init(folder: string, binary?: string): Promise<void> {
    await new Git(folder, binary).text(['init'], { isUsersCommand: true });
  }

  /** Folders below `folder` that may be repositories of their own: its children and its submodules. */
  static nestedIn(folder: string): string[] {
    const submodules = submodulesOf(folder);
    const children = listFolder(folder).flatMap((entry) => (entry.isDirectory() ? [entry.name] : []));
    return unique([...children, ...submodules])
      .filter((name) => !name.split(/[/\\]/).includes('..'))
      .map((name) => path.join(folder, name))
      .filter((child) => fs.existsSync(path.join(child, '.git')));
  }

  /** The same for every work tree of a clone, so that they agree on the group's default id. */
  get cloneName(): string {
    const isBesideMain = this.worktreeName !== '' && path.basename(this.commonDir) === '.git';
    return path.basename(isBesideMain ? path.dirname(this.commonDir) : this.root);
  }

  /** Tells the work trees of one clone apart. Empty for the main one. */
  get worktreeName(): string {
    return path.relative(this.commonDir, this.gitDir) === '' ? '' : path.basename(this.gitDir);
  }

  /** This work tree's part of what is stored by name. Where `.git` is a link, the main one's may be under its target's name. */
  ownPartOf<T>(byWorktree: Readonly<Record<string, T>>): T | undefined {
    const own = byWorktree[this.worktreeName];
    const target = path.basename(this.gitDir);
    if (own !== undefined || !Object.hasOwn(byWorktree, target)) return own;
    return this.allWorktreeNames.includes(target) ? undefined : byWorktree[target];
  }

  get allWorktreeNames(): string[] {
    return ['', ...listFolder(path.join(this.commonDir, 'worktrees')).map(({ name }) => name)];
  }

  /** Those of the clone, also those whose folder is gone. It runs no git. */
  allWorkTrees(): Repository[] {
    return this.allWorktreeNames.flatMap((name) => {
      if (name === this.worktreeName && this.isOnDisk) return [this];
      const gitDir = name === '' ? this.commonDir : path.join(this.commonDir, 'worktrees', name);
      const root = name === '' ? mainRootOf(gitDir) : linkedRootOf(gitDir);
      return root ? [new Repository(root, gitDir, this.commonDir, this.binary, this.emptyTree)] : [];
    });
  }

  /** False once the work tree has been removed or moved, or while its drive is away. */
  get isOnDisk(): boolean {
    return fs.existsSync(path.join(this.root, '.git')) && fs.existsSync(path.join(this.gitDir, 'HEAD'));
  }

  /** For commands that only compare commits. They would load the index too, at a cost that grows with the repository. */
  get withoutIndex(): Record<string, string> {
    return { GIT_INDEX_FILE: path.join(this.gitDir, 'no-index') };
  }

  absolute(relative: string): string {
    return path.join(this.root, ...relative.split('/'));
  }

  /** Undefined for a file outside the work tree, or in its git directory. Empty for the root. */
  relative(file: string): string | undefined {
    // macOS may split an accented letter in two, and git there joins it again.
    const spelled = path.relative(this.root, file);
    const relative = process.platform === 'darwin' ? spelled.normalize() : spelled;
    const parts = relative.split(path.sep);
    return path.isAbsolute(relative) || parts[0] === '..' || parts.includes('.git') ? undefined : parts.join('/');
  }

  /** The file for a path that someone else named, unless it is missing or a link leads out of the work tree. */
  resolveInside(relative: string): string | undefined {
    const file = this.absolute(relative);
    if (this.relative(file) === undefined || !statIfPresent(file)?.isFile()) return undefined;
    const target = path.relative(fs.realpathSync(this.root), fs.realpathSync(file));
    return this.relative(path.resolve(this.root, target)) === undefined ? undefined : file;
  }

  /** `git refs migrate` can change the format at any time. */
  get refs(): RefStore {
    const Store = fs.existsSync(tableListOf(this.commonDir)) ? ReftableStore : FilesStore;
    return new Store(this.gitDir, this.commonDir);
  }

  /** The files of a rebase or a bisect stay behind when the user walks away from it, and HEAD is then on a branch. */
  isIn(command: UnfinishedCommand): boolean {
    const isMarked = MARKERS[command].some((marker) => fs.existsSync(path.join(this.gitDir, marker)));
    if (command === 'merge') return isMarked || this.isMerging;
    if (!isMarked || command === 'sequence') return isMarked;
    return readHead(this.refs).branch === undefined || this.isLocked('index');
  }

  /** A merge, cherry-pick or revert waits for its commit. */
  get isMerging(): boolean {
    const { refs } = this;
    const hasRef = ['CHERRY_PICK_HEAD', 'REVERT_HEAD'].some((name) => refs.read(name) !== undefined);
    return hasRef || fs.existsSync(path.join(this.gitDir, 'MERGE_HEAD'));
  }

  /** Whether a git command is writing this now. */
  isLocked(file: 'HEAD' | 'index'): boolean {
    const locks = file === 'HEAD' ? this.refs.headLocks.slice(0, 1) : [path.join(this.gitDir, 'index.lock')];
    return locks.some((lock) => fs.existsSync(lock));
  }

  /** Undefined when HEAD is detached. */
  branch(): Promise<string | undefined> {
    return Promise.resolve().then(() => readHead(this.refs).branch);
  }

  /** The branch that the user is working on, even while a rebase or a bisect has detached HEAD. */
  async workingBranch(): Promise<string | undefined> {
    const noted = ['rebase-merge/head-name', 'rebase-apply/head-name', 'BISECT_START']
      .map((name) => readIfPresent(path.join(this.gitDir, name)))
      .find(Boolean)
      ?.trim();
    return (
      (await this.branch()) ??
      (noted && !/^([0-9a-f]{40,64}|detached HEAD)$/.test(noted) ? noted.replace(/^refs\/heads\//, '') : undefined)
    );
  }

  /** Tells a git that does not run here at all, for which this throws, from one command that failed. */
  async requireGit(): Promise<void> {
    await this.gitForHistory.text(['rev-parse', '--git-dir']);
  }

  /** Undefined before the first commit. */
  head(): Promise<string | undefined> {
    return this.resolveCommit('HEAD');
  }

  async resolveCommit(revision: string): Promise<string | undefined> {
    return (await this.resolve([`${revision}^{commit}`]))[0];
  }

  /** Names go in by standard input, so none can be read as an option. */
  async resolve(names: readonly string[]): Promise<(string | undefined)[]> {
    if (names.length === 0) return [];
    const input = names.map((name) => `${name.includes('\n') ? '' : name}\n`).join('');
    const answers = await this.gitForHistory.lines(['cat-file', '--batch-check=%(objectname)'], { input });
    return answers.map((answer) => (/^[0-9a-f]+$/.test(answer) ? answer : undefined));
  }

  async readFile(revision: string, file: string): Promise<Buffer | undefined> {
    if (/[\n]/.test(revision + file)) return undefined;
    const output = await this.gitForHistory.bytes(['cat-file', '--batch'], { input: `${revision}:${file}\n` });
    const start = output.indexOf('\n') + 1;
    return /^[0-9a-f]+ blob \d+\n$/.test(output.toString('latin1', 0, start)) ? output.subarray(start, -1) : undefined;
  }

  /** The remote-tracking ref that the current branch follows. */
  async upstream(): Promise<{ ref: string; branch: string } | undefined> {
    const branch = await this.branch();
    if (!branch) return undefined;
    const [line] = await this.gitForHistory.lines([
      'for-each-ref',
      '--format=%(refname) %(upstream) %(upstream:remoteref)',
      `refs/heads/${branch}`,
    ]);
    const [own, ref, remoteRef] = line?.split(' ') ?? [];
    return own === `refs/heads/${branch}` && ref && remoteRef
      ? { ref, branch: remoteRef.replace(/^refs\/heads\//, '') }
      : undefined;
  }

  async isCommittedByUser(id: string): Promise<boolean> {
    const [email, lines] = await Promise.all([
      this.userEmail(),
      this.gitForHistory.lines(['rev-list', '--no-walk', '--format=%ce', id, '--']),
    ]);
    return email !== undefined && lines[1]?.toLowerCase() === email.toLowerCase();
  }

  async userEmail(): Promise<string | undefined> {
    return /<(.*)>/.exec(await this.gitForHistory.text(['var', 'GIT_COMMITTER_IDENT'], { accept: [128] }))?.[1];
  }
}

class GitFromOutside extends Git {
  constructor(
    private readonly repository: Repository,
    binary: string | undefined,
  ) {
    super(repository.commonDir, binary);
  }

  override bytes(args: readonly string[], options: RunOptions = {}): Promise<Buffer> {
    return super.bytes(args, { ...options, env: { GIT_DIR: this.repository.gitDir, ...options.env } });
  }
}

/** Undefined for a bare clone, and where the git directory lies apart and does not say where its work tree is. */
function mainRootOf(commonDir: string): string | undefined {
  const config = ['config', 'config.worktree'].map((name) => readIfPresent(path.join(commonDir, name))).join('\n');
  if (/^\s*bare\s*=\s*true\s*$/im.test(config)) return undefined;
  const named = /^\s*worktree\s*=\s*"?(.+?)"?\s*$/im.exec(config)?.[1];
  if (named) return path.resolve(commonDir, named);
  return path.basename(commonDir) === '.git' ? path.dirname(commonDir) : undefined;
}

/** Undefined until `git worktree add` has written enough for git to run there. */
function linkedRootOf(gitDir: string): string | undefined {
  const [link, common, head] = ['gitdir', 'commondir', 'HEAD'].map((name) =>
    readIfPresent(path.join(gitDir, name))?.trim(),
  );
  const isReftable = fs.existsSync(path.join(gitDir, 'reftable'));
  const hasHead = isReftable ? readIfPresent(tableListOf(gitDir)) : head && !/^0+$|\.invalid$/.test(head);
  return link && common && hasHead ? path.dirname(path.resolve(gitDir, link)) : undefined;
}

function submodulesOf(folder: string): string[] {
  try {
    const text = readIfPresent(path.join(folder, '.gitmodules')) ?? '';
    return [...text.matchAll(/^\s*path\s*=\s*(.+?)\s*$/gm)].map((match) => match[1] ?? '');
  } catch {
    return [];
  }
}

function hasGitAbove(folder: string): boolean {
  const parent = path.dirname(folder);
  return fs.existsSync(path.join(folder, '.git')) || (parent !== folder && hasGitAbove(parent));
}
