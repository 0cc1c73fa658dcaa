// A user and a teammate who run real git at random, and a record of what each of them did.
import { execFile } from 'node:child_process';
import { cpSync } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import { Clone } from '../support/git';

const TEAMMATE = { GIT_AUTHOR_EMAIL: 'mate@example.test', GIT_COMMITTER_EMAIL: 'mate@example.test' };
const TOOL = { GIT_REFLOG_ACTION: '[tool]' };

export const isExcluded = (branch) => branch.startsWith('private/');

export class World {
  /** What the user committed on shared branches. */
  commits = [];
  /** Revisions, subjects and tags of excluded branches that have not been merged or pushed to a shared one. */
  secrets = new Set();
  tags = new Set();
  /** `branch revision`, or `branch deleted`. */
  pushes = new Set();
  /** Branches with work that only their own log or tip still shows, until Mercury has looked. */
  fragile = new Set();
  branches = ['main'];
  pushed = [];
  theirBranches = [];
  commands = [];
  count = 0;

  /** `template` is a clone with an origin, which is copied into `folder`. */
  constructor(template, folder, random) {
    this.random = random;
    this.origin = new Clone(path.join(folder, 'origin.git'), TEAMMATE);
    this.main = { clone: new Clone(path.join(folder, 'shop')), branch: 'main' };
    this.trees = [this.main];
    cpSync(template.origin, this.origin.root, { recursive: true });
    cpSync(template.root, this.main.clone.root, { recursive: true });
    this.main.clone.git('remote', 'set-url', 'origin', this.origin.root);
  }

  async step() {
    const [action, tree] = [this.random.pick(ACTIONS), this.random.pick(this.trees)];
    if (['reset', 'deleteBranch', 'fetch', 'rebase'].includes(action))
      for (const each of this.trees) each.isUntidy = true;
    if (action === 'switch') tree.isUntidy = true;
    await this[action](tree);
  }

  /** Mercury goes on running meanwhile. Undefined when the command fails. */
  async run(clone, line, environment = {}) {
    const env = { ...process.env, GIT_EDITOR: 'true', ...clone.environment, ...environment };
    const result = await promisify(execFile)('git', line.split(' '), { cwd: clone.root, env }).catch(() => undefined);
    const notes = [environment === TOOL && 'as a tool', !result && 'failed'].filter(Boolean);
    if (!/^(rev-parse|log) /.test(line)) this.commands.push(`${path.basename(clone.root)}: git ${line} ${notes}`);
    return result?.stdout.trim();
  }

  async succeeds(clone, line, environment = {}) {
    return (await this.run(clone, line, environment)) !== undefined;
  }

  sometimesAsTool() {
    return this.random.below(5) === 0 ? TOOL : {};
  }

  newBranchName() {
    return `${this.random.below(5) < 2 ? 'private/' : 'topic-'}${++this.count}`;
  }

  freeBranch() {
    return this.random.pick(this.branches.filter((name) => !this.trees.some(({ branch }) => branch === name)));
  }

  newSubject({ branch }) {
    const subject = `${isExcluded(branch) ? 'Secret' : 'Open'}-${++this.count}-x`;
    if (isExcluded(branch)) this.secrets.add(subject);
    return subject;
  }

  /** One in three can conflict. */
  newChange(subject) {
    return { [this.random.below(3) === 0 ? 'README.md' : `file-${this.count}`]: `${subject}\n` };
  }

  async noteCommit({ clone, branch }) {
    const id = await this.run(clone, 'rev-parse HEAD');
    if (isExcluded(branch)) this.secrets.add(id);
    else this.commits.push({ id, branch });
  }

  async publish({ clone }, revision) {
    for (const word of (await this.run(clone, `log --format=%H%n%s ${revision} --`)).split('\n'))
      this.secrets.delete(word);
  }

  async commit(tree) {
    const subject = this.newSubject(tree);
    tree.clone.write(this.newChange(subject));
    await this.run(tree.clone, 'add .');
    if (await this.succeeds(tree.clone, `commit -m ${subject}`, this.sometimesAsTool())) await this.noteCommit(tree);
  }

  async amend(tree) {
    const line = `commit --amend --allow-empty -m ${this.newSubject(tree)}`;
    if (await this.succeeds(tree.clone, line, this.sometimesAsTool())) await this.noteCommit(tree);
  }

  async commitByLibrary(tree) {
    const subject = this.newSubject(tree);
    tree.clone.commitUnlogged(subject, this.newChange(subject));
    this.commands.push(`${path.basename(tree.clone.root)}: a library commits ${subject}`);
    this.fragile.add(tree.branch);
    await this.noteCommit(tree);
  }

  async cherryPick(tree) {
    const id = this.random.pick(this.commits)?.id;
    if (!id) return;
    if (await this.succeeds(tree.clone, `cherry-pick -x ${id}`)) await this.noteCommit(tree);
    else await this.run(tree.clone, 'reset --hard');
  }

  async branch(tree) {
    const name = this.newBranchName();
    this.branches.push(name);
    await this.switchTo(tree, name, `checkout -b ${name}`);
  }

  async switch(tree) {
    const name = this.freeBranch();
    if (name) await this.switchTo(tree, name, `checkout ${name}`);
  }

  async switchTo(tree, name, line) {
    const environment = this.sometimesAsTool();
    if (environment === TOOL) this.fragile.add(name).add(tree.branch);
    if (await this.succeeds(tree.clone, line, environment)) tree.branch = name;
  }

  async rename(tree) {
    if (tree.branch === 'main' || this.fragile.has(tree.branch)) return;
    const name = this.newBranchName();
    if (!(await this.succeeds(tree.clone, `branch -m ${name}`))) return;
    this.branches[this.branches.indexOf(tree.branch)] = name;
    tree.branch = name;
  }

  async deleteBranch({ clone }) {
    const name = this.freeBranch();
    if (!name || name === 'main' || this.fragile.has(name)) return;
    if (await this.succeeds(clone, `branch -D ${name}`)) this.branches.splice(this.branches.indexOf(name), 1);
  }

  async reset({ clone, branch }) {
    if (this.fragile.has(branch)) return;
    const target = this.random.pick(['HEAD~1', ...this.branches]);
    // The first commit has no group file.
    if (await this.succeeds(clone, `rev-parse ${target}:.mercury.json`))
      await this.run(clone, `reset --hard ${target}`, this.sometimesAsTool());
  }

  async merge(tree) {
    const source = this.random.pick([...this.branches, 'origin/main']);
    if (!isExcluded(tree.branch) && source !== tree.branch) await this.publish(tree, source);
    if (!(await this.succeeds(tree.clone, `merge ${source}`, this.sometimesAsTool())))
      await this.run(tree.clone, this.random.pick(['merge --abort', 'commit -a --no-edit']));
    await this.noteRewrite(tree);
  }

  async rebase(tree) {
    const line = this.random.pick([`rebase ${this.random.pick(this.branches)}`, 'pull --rebase origin main']);
    if (!(await this.succeeds(tree.clone, line, this.sometimesAsTool()))) await this.leaveConflict(tree);
    await this.noteRewrite(tree);
  }

  async leaveConflict({ clone, branch }) {
    if (await this.succeeds(clone, 'symbolic-ref HEAD')) return this.run(clone, 'rebase --quit');
    const way = this.random.below(3);
    if (way === 0) return this.run(clone, `checkout -f ${branch}`);
    if (way === 1 && (await this.succeeds(clone, 'add .')) && (await this.succeeds(clone, 'rebase --continue'))) return;
    await this.run(clone, 'rebase --abort');
  }

  /** What a merge or a rebase has made on an excluded branch alone. */
  async noteRewrite({ clone, branch }) {
    if (!isExcluded(branch)) return;
    const own = await this.run(
      clone,
      `log --format=%H HEAD --not --exclude=${branch} --branches --remotes ${branch}@{1} --`,
    );
    for (const id of own?.match(/\w+/g) ?? [])
      if (!this.commits.some((commit) => commit.id === id)) this.secrets.add(id);
  }

  async tag({ clone, branch }) {
    const name = `tag-${++this.count}-x`;
    (isExcluded(branch) ? this.secrets : this.tags).add(name);
    await this.run(clone, this.random.pick([`tag ${name}`, `tag -a -m Note ${name}`]));
  }

  async push(tree) {
    const { clone, branch } = tree;
    if (!isExcluded(branch)) await this.publish(tree, 'HEAD');
    this.pushes.add(`${branch} ${await this.run(clone, 'rev-parse HEAD')}`);
    await this.run(clone, `push --force origin ${branch}`);
    if (branch !== 'main' && !this.pushed.includes(branch)) this.pushed.push(branch);
  }

  async deletePushed({ clone }) {
    const name = this.pushed.pop();
    if (!name) return;
    if (this.random.below(2) === 0) return this.run(clone, `branch -dr origin/${name}`);
    this.pushes.add(`${name} deleted`);
    await this.run(clone, `push origin --delete ${name}`);
  }

  fetch({ clone }) {
    return this.run(clone, this.random.pick(['fetch', 'fetch --prune', 'fetch --tags', 'remote prune origin']));
  }

  tidy({ clone }) {
    return this.run(clone, this.random.pick(['pack-refs --all', 'reflog expire --all']));
  }

  async teammate() {
    const { origin, random } = this;
    const name = `theirs-${++this.count}`;
    const way = random.below(4);
    if (way === 0) return this.run(origin, random.pick([`tag ${name} main`, `tag -a -m Note ${name} main`]));
    if (way === 1 && this.theirBranches.length > 0) return this.run(origin, `branch -D ${this.theirBranches.pop()}`);
    if (way === 1) this.theirBranches.push(name);
    const id = await this.run(origin, `commit-tree -p main -m ${name} main^{tree}`);
    await this.run(origin, `update-ref refs/heads/${way === 1 ? name : 'main'} ${id}`);
  }

  async workTree() {
    const { clone } = this.main;
    const [, side] = this.trees;
    const root = `${clone.root}-side`;
    if (side) {
      // With its log and its record of fetches gone, only what its branches still hold can be found.
      if (side.isUntidy) return;
      for (const name of this.branches) this.fragile.add(name);
      this.trees.pop();
      return this.run(clone, `worktree remove --force ${root}`);
    }
    const branch = this.newBranchName();
    this.branches.push(branch);
    await this.run(clone, `worktree add -b ${branch} ${root}`);
    this.trees.push({ clone: new Clone(root), branch });
  }

  /** Mercury has read all that there is. */
  noteLook() {
    this.fragile.clear();
    for (const tree of this.trees) tree.isUntidy = false;
  }
}

const WEIGHTS = {
  commit: 7,
  amend: 1,
  commitByLibrary: 1,
  cherryPick: 1,
  branch: 4,
  switch: 3,
  rename: 1,
  deleteBranch: 1,
  reset: 1,
  merge: 2,
  rebase: 2,
  tag: 2,
  push: 2,
  deletePushed: 1,
  fetch: 2,
  tidy: 1,
  teammate: 2,
  workTree: 2,
};
const ACTIONS = Object.entries(WEIGHTS).flatMap(([action, weight]) => Array(weight).fill(action));
