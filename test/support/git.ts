import { execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { scratch } from './scratch';

// Neither the tests' git nor Mercury's may depend on the configuration of whoever runs them.
const config = path.join(scratch('home'), 'gitconfig');
writeFileSync(
  config,
  '[init]\ndefaultBranch = main\n[user]\nname = Dev One\nemail = dev1@example.test\n[protocol "file"]\nallow = always\n[advice]\ndetachedHead = false\n[gc]\nauto = 0\n',
);
Object.assign(process.env, { GIT_CONFIG_GLOBAL: config, GIT_CONFIG_NOSYSTEM: '1' });

export class Clone {
  constructor(root, environment = {}) {
    this.root = root;
    this.environment = environment;
  }

  withEnvironment(environment) {
    return new Clone(this.root, { ...this.environment, ...environment });
  }

  static empty(name = 'shop', ...options) {
    const clone = new Clone(path.join(scratch('repo'), name));
    mkdirSync(clone.root);
    clone.git('init', ...options);
    return clone;
  }

  /** With one commit, pushed to a bare origin. */
  static withOrigin(files = { 'README.md': '# Shop\n', 'src/cart.ts': lines(30) }) {
    const clone = Clone.empty();
    clone.origin = Clone.empty('shop.git', '--bare').root;
    clone.commit('Start', files);
    clone.git('remote', 'add', 'origin', clone.origin);
    clone.git('push', '-u', 'origin', 'main');
    return clone;
  }

  /** A teammate's clone of the same origin. */
  fork(name = 'dev2', ...options) {
    const clone = new Clone(path.join(scratch('repo'), 'shop'));
    this.git('clone', ...options, `file://${this.origin}`, clone.root);
    clone.origin = this.origin;
    clone.git('config', 'user.email', `${name}@example.test`);
    clone.git('config', 'user.name', name);
    return clone;
  }

  git(...args) {
    return execFileSync('git', args, {
      cwd: this.root,
      encoding: 'utf8',
      stdio: 'pipe',
      env: { ...process.env, GIT_EDITOR: 'true', ...this.environment },
      maxBuffer: 2 ** 28,
    }).trim();
  }

  /** For a command that is meant to fail or stop at a conflict. */
  fails(...args) {
    try {
      this.git(...args);
    } catch {
      return;
    }
    throw new Error(`git ${args.join(' ')} was expected to fail`);
  }

  file(name) {
    return path.join(this.root, name);
  }

  write(files) {
    for (const [name, content] of Object.entries(files)) {
      mkdirSync(path.dirname(this.file(name)), { recursive: true });
      writeFileSync(this.file(name), content);
    }
  }

  commit(message, files = { 'README.md': `${message}\n` }) {
    this.write(files);
    this.git('add', '--', ...Object.keys(files));
    this.git('commit', '-m', message);
    return this.head();
  }

  /** Does what a library such as isomorphic-git does, which writes no reflog. */
  commitUnlogged(message, files = { 'README.md': `${message}\n` }) {
    this.write(files);
    this.git('add', '--', ...Object.keys(files));
    const id = this.git('commit-tree', '-p', 'HEAD', '-m', message, this.git('write-tree'));
    this.moveUnlogged(id);
    return id;
  }

  moveUnlogged(id) {
    const branch = this.git('symbolic-ref', 'HEAD');
    this.git('read-tree', '--reset', '-u', id);
    if (!this.isReftable) return this.writeInGitDir(branch, id);
    this.git('update-ref', 'HEAD', id);
    this.git('reflog', 'delete', 'HEAD@{0}', `${branch}@{0}`);
  }

  switchUnlogged(branch) {
    this.git('read-tree', '--reset', '-u', branch);
    if (!this.isReftable) return this.writeInGitDir('HEAD', `ref: refs/heads/${branch}`);
    this.git('symbolic-ref', 'HEAD', `refs/heads/${branch}`);
    this.git('reflog', 'delete', 'HEAD@{0}');
  }

  get isReftable() {
    return existsSync(this.inGitDir('reftable'));
  }

  inGitDir(name) {
    return path.resolve(this.root, this.git('rev-parse', '--git-path', name));
  }

  writeInGitDir(name, line) {
    const file = this.inGitDir(name);
    mkdirSync(path.dirname(file), { recursive: true });
    writeFileSync(file, `${line}\n`);
  }

  head() {
    return this.git('rev-parse', 'HEAD');
  }
}

export const lines = (count, changes = {}) =>
  Array.from({ length: count }, (_, index) => `${changes[index + 1] ?? `line ${index + 1}`}\n`).join('');
