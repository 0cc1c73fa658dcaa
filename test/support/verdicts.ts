// Two clones' radars, joined by nothing but the wire format, and scored against git merge-tree.
import { spawnSync } from 'node:child_process';
import { rmSync } from 'node:fs';
import path from 'node:path';
import { Repository } from '../../src/git/repository';
import { StoreFolder } from '../../src/store/folder';
import { readGroupFile } from '../../src/team/group/file/file-reader';
import { SharingRules } from '../../src/team/group/rules';
import { Survey } from '../../src/team/radar/compare/survey';
import { History } from '../../src/team/radar/history';
import { Ledger } from '../../src/team/radar/own/ledger';
import { OwnLines } from '../../src/team/radar/own/own-lines';
import { Broadcast } from '../../src/team/radar/sharing/broadcast';
import { Inbox } from '../../src/team/radar/sharing/inbox';
import { readTeamState, writeTeamState } from '../../src/xmpp/team/state';
import { recordingLog, scratch } from './scratch';

const TERMS = {
  rules: SharingRules.of(readGroupFile('{"members":[]}', 'shop').group),
  level: 'lines',
  hasConsent: true,
};
const DUTY = { open: [''], others: [], claimed: [], speaksForRest: true, device: undefined };

class Member {
  heard = { lines: [], merged: [] };

  static async open(root, cloneId) {
    const repository = await Repository.find(root);
    const folder = new StoreFolder(scratch('radar'), recordingLog());
    const [history, ledger] = [new History(repository, folder.path, 'salt'), new Ledger(folder)];
    const places = [{ repository, isOpen: true, buffers: async () => new Map() }];
    const reading = await new OwnLines(history, ledger, cloneId).read(places, { lockMs: 0, restMs: 0 });
    return Object.assign(new Member(), { folder, history, ledger, reading, survey: new Survey(history) });
  }

  get foreign() {
    return this.heard.lines.map(({ line }) => ({
      line,
      source: { owner: 'teammate', member: 'them', branch: line.branch },
    }));
  }

  async tell(other) {
    const merged = await this.survey.findMerged(this.reading, this.foreign);
    const listeners = { lines: this.heard.lines.map(({ line }) => line), plainLines: [], merged };
    let items;
    const broadcast = new Broadcast(this.history, this.ledger, TERMS, (published) => (items = published));
    await broadcast.update(this.reading, listeners, DUTY);
    broadcast.dispose();
    const wire = [...items].map(([slot, state]) => [slot, readTeamState(writeTeamState(state))]);
    other.heard = new Inbox().read('them', new Map(wire), true);
  }

  async findings() {
    const { reading, survey, foreign } = this;
    const merged = new Set([...this.heard.merged, ...(await survey.findMerged(reading, foreign))]);
    return (await survey.compare(reading.lines[0], reading, { lines: foreign, merged })).flatMap(
      ({ findings }) => findings,
    );
  }

  close() {
    this.history.dispose();
    rmSync(this.folder.path, { recursive: true, force: true, maxRetries: 3 });
  }
}

/** What each finds once both have published, and answered what the other has published. */
export async function findingsOf(roots) {
  const [one, other] = await Promise.all(roots.map((root, index) => Member.open(root, `clone${index}`)));
  try {
    for (let round = 0; round < 2; round++) {
      await one.tell(other);
      await other.tell(one);
    }
    return [await one.findings(), await other.findings()];
  } finally {
    one.close();
    other.close();
  }
}

/** Runs git in `root`, whose attributes then count, with the objects of `gitDirs` too. It adds no object to any. */
export function oracleIn(root, gitDirs) {
  oracleIn.objects ??= scratch('oracle');
  const stores = [path.join(root, '.git'), ...gitDirs].map((folder) => path.join(folder, 'objects'));
  const env = {
    ...process.env,
    GIT_OBJECT_DIRECTORY: oracleIn.objects,
    GIT_ALTERNATE_OBJECT_DIRECTORIES: stores.join(path.delimiter),
  };
  const git = (...args) => {
    const { status, stdout, stderr } = spawnSync('git', args, { cwd: root, env, encoding: 'utf8', maxBuffer: 2 ** 28 });
    if (status > 1) throw new Error(stderr);
    return stdout;
  };
  return {
    /** Each as its names. */
    changes(from, to) {
      const fields = git('diff-tree', '-r', '-M', '-l7000', '-z', '--name-status', from, to).split('\0');
      const changes = [];
      while (fields.length > 1) changes.push(fields.splice(0, fields.shift().startsWith('R') ? 2 : 1));
      return changes;
    },
    /** The paths in conflict, and the names that git's messages give to one file. */
    merge(ours, theirs) {
      const [files, messages = ''] = git('merge-tree', '--write-tree', '--name-only', '-z', ours, theirs).split('\0\0');
      const plain = (name) => name.replace(/~[0-9a-f]{40}$/, '');
      const fields = messages.split('\0');
      const aliases = [];
      while (fields.length > 1) {
        const names = fields.splice(0, Number(fields.shift()));
        const [type] = fields.splice(0, 2);
        if (/rename suggested|rename\/|file\/directory/.test(type)) aliases.push(names.map(plain));
      }
      return { conflicts: files.split('\0').slice(1).filter(Boolean).map(plain), aliases };
    },
  };
}

export class Tally {
  found = 0;
  /** With those that were "not known". */
  missed = 0;
  falseAlarms = 0;
  clean = 0;
  notKnown = 0;
  wrong = [];

  /** A file counts once, whatever names it has. `mine` and `theirs` are the files that each side's own work changes. */
  score(label, findings, { conflicts, aliases }, mine, theirs, counts = () => true) {
    const parents = new Map();
    const fileOf = (name) => (parents.has(name) ? fileOf(parents.get(name)) : name);
    for (const [first, ...others] of [...aliases, ...mine, ...theirs])
      for (const name of others) if (fileOf(name) !== fileOf(first)) parents.set(fileOf(name), fileOf(first));
    const filesOf = (names) => new Set(names.map(fileOf));
    const withVerdict = (wanted) =>
      filesOf(findings.filter(({ verdict }) => verdict === wanted).map((finding) => finding.path));
    const [real, warned, unknown] = [
      filesOf(conflicts.filter(counts)),
      withVerdict('conflict'),
      withVerdict('not known'),
    ];
    const theirFiles = filesOf(theirs.flat());
    const shared = [...filesOf(mine.flat())].filter((file) => theirFiles.has(file));
    for (const file of new Set([...shared, ...real, ...warned])) {
      const result = real.has(file)
        ? warned.has(file)
          ? 'found'
          : 'missed'
        : warned.has(file)
          ? 'falseAlarms'
          : 'clean';
      this[result]++;
      if (unknown.has(file)) this.notKnown++;
      const told = findings.find((finding) => fileOf(finding.path) === file && finding.verdict);
      if (result === 'missed' || result === 'falseAlarms')
        this.wrong.push(
          `${label}, ${file}: ${result === 'missed' ? 'missed' : 'false alarm'} (${told?.doubt ?? told?.cause ?? told?.verdict ?? 'nothing'})`,
        );
    }
  }

  get recall() {
    return this.found / (this.found + this.missed);
  }

  get precision() {
    return this.found / (this.found + this.falseAlarms);
  }
}
