import path from 'node:path';
import { unique } from '../../base/collections';
import { fileStamp } from '../../platform/files';
import type { Repository } from '../repository';

/** How git merges the content of a file. `program` is a driver of the user's, whose result cannot be foreseen. */
export type MergeRule = 'text' | 'binary' | 'union' | 'always clean' | 'program';

export interface FileRules {
  readonly merge: MergeRule;
  /** What `git add` does to the content, besides converting line ends. */
  readonly conversion: 'none' | 'lfs' | 'other';
}

const NAMES = ['merge', 'filter', 'ident', 'working-tree-encoding'];
const PLAIN: FileRules = { merge: 'text', conversion: 'none' };
const MAX_REMEMBERED = 50_000;

/** What `.gitattributes` and git's settings say of the files of one work tree. Each is asked about once. */
export class Attributes {
  private readonly known = new Map<string, FileRules>();
  private settings: Promise<ReadonlyMap<string, string>> | undefined;
  private stamp = '';
  /** Goes up whenever an answer may have changed. */
  generation = 0;

  constructor(private readonly repository: Repository) {}

  forget(): void {
    this.generation++;
    this.known.clear();
    this.settings = undefined;
  }

  /** Forgets what the settings or the main attribute files may have changed. Returns whether it did. */
  review(): boolean {
    const { root, commonDir } = this.repository;
    const files = [
      path.join(root, '.gitattributes'),
      ...['config', 'info/attributes'].map((name) => path.join(commonDir, name)),
    ];
    const stamp = files.map(fileStamp).join();
    if (stamp === this.stamp && this.known.size < MAX_REMEMBERED) return false;
    this.stamp = stamp;
    this.forget();
    return true;
  }

  /** The names of the clean filters that are set up. */
  async filters(): Promise<string[]> {
    const keys = [...(await this.readSettings()).keys()];
    return unique(keys.flatMap((key) => /^filter\.([^=]+)\.(?:clean|process)$/.exec(key)?.[1] ?? []));
  }

  /** Whether git stops at a file that is added to a folder which the other side has moved. */
  async stopsAtMovedFolders(): Promise<boolean> {
    return ((await this.readSettings()).get('merge.directoryrenames') ?? 'conflict') === 'conflict';
  }

  /** Learns what `of` needs for these. */
  async read(paths: readonly string[]): Promise<void> {
    const unknown = unique(paths.filter((file) => !this.known.has(file)));
    if (unknown.length === 0) return;
    const { git, withoutIndex } = this.repository;
    const { generation } = this;
    const input = unknown.map((file) => `./${file}\0`).join('');
    const [output, settings, filters] = await Promise.all([
      git.text(['check-attr', '--stdin', '-z', ...NAMES], { input, env: withoutIndex }),
      this.readSettings(),
      this.filters(),
    ]);
    // The answer may rest on rules that have changed meanwhile.
    if (generation !== this.generation) return this.read(paths);
    const values = output.split('\0').filter((_, index) => index % 3 === 2);
    unknown.forEach((file, index) => {
      const [merge = '', filter = '', ...others] = values.slice(index * NAMES.length, (index + 1) * NAMES.length);
      const isConverted = filters.includes(filter) || others.some((value) => !/^(unspecified|unset)$/.test(value));
      const conversion = filter === 'lfs' ? 'lfs' : 'other';
      this.known.set(file, { merge: mergeRuleOf(merge, settings), conversion: isConverted ? conversion : 'none' });
    });
  }

  of(file: string): FileRules {
    return this.known.get(file) ?? PLAIN;
  }

  private readSettings(): Promise<ReadonlyMap<string, string>> {
    const read = async (): Promise<Map<string, string>> => {
      const args = ['config', '-z', '--get-regexp', String.raw`^(filter|merge|core)\.`];
      const fields = await this.repository.gitForHistory.fields(args, { accept: [1] });
      return new Map(fields.map((field) => [field.split('\n', 1)[0] ?? '', field.slice(field.indexOf('\n') + 1)]));
    };
    return (this.settings ??= read());
  }
}

function mergeRuleOf(value: string, settings: ReadonlyMap<string, string>): MergeRule {
  const name = value === 'unspecified' ? (settings.get('merge.default') ?? 'text') : value;
  const driver = settings.get(`merge.${name}.driver`);
  if (driver !== undefined) return /^(true|:|exit 0)$/.test(driver.trim()) ? 'always clean' : 'program';
  if (name === 'union') return name;
  return name === 'unset' || name === 'binary' ? 'binary' : 'text';
}
