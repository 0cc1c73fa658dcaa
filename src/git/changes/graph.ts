// How commits stand to one another. It is worked out here, so that no teammate costs a git process.
import { Memo } from '../../base/memo';
import type { CommitNode, Objects } from './objects';

export interface Divergence {
  /** The merge bases, sorted by id. */
  readonly bases: readonly string[];
  /** What only the first side has, newest first. */
  readonly ahead: readonly CommitNode[];
}

const [ONE, OTHER, BOTH, BELOW_BASE] = [1, 2, 3, 4];
const MAX_WALKED = 100_000;
/** Commits walked beyond need, in case a clock was wrong. */
const SLACK = 20;

export class Graph {
  private readonly answers = new Memo<Promise<Divergence>>(500);

  constructor(private readonly objects: Objects) {}

  /** Call when a shallow clone may have been deepened. */
  forget(): void {
    this.answers.clear();
  }

  /** Takes whole ids. Each side stands for a merge of its commits. */
  diverge(ones: readonly string[], others: readonly string[]): Promise<Divergence> {
    return this.answers.get(`${ones.join()} ${others.join()}`, async () => {
      const { bases, ahead } = await this.walk(ones, others);
      const best: string[] = [];
      for (const base of bases) {
        const rivals = bases.filter((other) => other !== base);
        if (rivals.length === 0 || (await this.walk([base], rivals)).ahead.length > 0) best.push(base);
      }
      return { bases: best.sort(), ahead };
    });
  }

  /** Whether `commit` is `tip` or lies under it. */
  async contains(tip: string, commit: string): Promise<boolean> {
    return tip === commit || (await this.diverge([commit], [tip])).bases.includes(commit);
  }

  /** Marks each commit with the sides that reach it, from the newest down, until only common history is left. */
  private async walk(ones: readonly string[], others: readonly string[]): Promise<Divergence> {
    const marks = new Map<string, number>();
    const queue: CommitNode[] = [];
    const open = new Set<CommitNode>();
    const reach = async (id: string, mark: number): Promise<void> => {
      const before = marks.get(id) ?? 0;
      if ((before | mark) === before) return;
      marks.set(id, before | mark);
      const commit = await this.objects.commit(id);
      if (commit) queue.splice(queue.findLastIndex(({ time }) => time < commit.time) + 1, 0, commit);
    };
    const markOf = ({ id }: CommitNode): number => marks.get(id) ?? 0;
    for (const id of ones) await reach(id, ONE);
    for (const id of others) await reach(id, OTHER);
    let oldest = Infinity;
    let slack = SLACK;
    while (marks.size < MAX_WALKED) {
      const isDecided = queue.every((queued) => markOf(queued) & BELOW_BASE);
      const commit = queue.pop();
      if (!commit || (isDecided && commit.time < oldest && slack-- === 0)) break;
      const mark = markOf(commit);
      if (mark === ONE || mark === BOTH) open.add(commit);
      if (mark === ONE) oldest = Math.min(oldest, commit.time);
      for (const parent of commit.parents) await reach(parent, mark === BOTH ? BOTH | BELOW_BASE : mark);
    }
    const found = [...new Map([...open].map((commit) => [commit.id, commit])).values()];
    return {
      bases: found.filter((commit) => markOf(commit) === BOTH).map(({ id }) => id),
      ahead: found.filter((commit) => markOf(commit) === ONE),
    };
  }
}
