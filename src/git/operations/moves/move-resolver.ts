// Makes one account of the moves that several logs, or none, tell of.
import { unique } from '../../../base/collections';
import { readCommits, type Commit } from '../../commits';
import type { Repository } from '../../repository';
import type { WaitingCommand } from '../../waiting-command';
import type { Arrival, Cursor } from '../cursor';
import type { Mishaps } from '../mishaps';
import { isCertain, isOrigin, type HeadMove, type KnownMove, type UnknownMove } from '../operation';
import { checkMove, commitsToRead } from './checked-moves';
import { inferMoves } from './inferred-moves';

/** The moves of one HEAD or one branch, all made after `since`. */
export interface Trail {
  readonly moves: readonly HeadMove[];
  readonly since: number;
}

export interface ResolvedMoves {
  /** One list for each HEAD's trail. */
  readonly ofHeads: readonly KnownMove[][];
  /** What no HEAD tells of. */
  readonly ofBranches: readonly KnownMove[][];
}

/** How long before a program moves a ref it may have made the commit. */
const COMMIT_LEAD_MS = 60_000;

export class MoveResolver {
  readonly commits = new Map<string, Commit>();
  readonly arrivals: Arrival[];
  /** Claims that say nothing of the branch. */
  private readonly ofLostHeads = new Set<KnownMove>();
  private readonly noted = new Set<KnownMove>();
  /** By commit: the moves that infer it. Without a log, several branches can lay claim to one. */
  private readonly claims = new Map<string, KnownMove[]>();

  constructor(
    private readonly repository: Repository,
    private readonly cursor: Cursor,
    private readonly mishaps: Mishaps,
    private readonly commitReader: WaitingCommand | undefined,
  ) {
    this.arrivals = [...(cursor.arrivals ?? [])];
  }

  /** The moves of the trails, checked and explained, with none told twice. */
  async resolve(ofHeads: readonly Trail[], ofBranches: readonly Trail[]): Promise<ResolvedMoves> {
    const trails = [...ofHeads, ...ofBranches].map((trail, index) => ({ ...trail, isBranch: index >= ofHeads.length }));
    const checked: HeadMove[][] = [];
    for (const { moves, isBranch } of trails) {
      const unseen = moves.filter((move) => !isBranch || !this.hasArrived(move));
      await this.read(unseen);
      const own = unseen.map((move) => checkMove(move, this.commits));
      for (const move of own) if (move.kind !== 'unknown') this.noteArrival(move);
      checked.push(own);
    }
    const resolved: KnownMove[][] = [];
    for (const [index, trail] of trails.entries()) {
      const moves: KnownMove[] = [];
      for (const move of checked[index] ?? [])
        moves.push(...(move.kind === 'unknown' ? await this.explain(move, trail) : [move]));
      resolved.push(moves);
    }
    const settled = resolved.map((moves) => moves.flatMap((move) => this.settleClaims(move)));
    for (const move of settled.flat()) this.noteArrival(move);
    await this.read(settled.flat());
    return adoptIntoHeads(settled.slice(0, ofHeads.length), settled.slice(ofHeads.length));
  }

  private async read(moves: readonly HeadMove[]): Promise<void> {
    const ids = moves.flatMap(commitsToRead).filter((id) => !this.commits.has(id));
    for (const [id, commit] of await readCommits(this.repository, ids, this.commitReader)) this.commits.set(id, commit);
  }

  private hasArrived({ revision, branch, kind }: HeadMove): boolean {
    const same = this.arrivals.filter(({ id }) => id === revision);
    // A commit is made once, whatever its branch has been called since.
    if (kind === 'commit') return same.some(({ by }) => by === kind);
    return same.some((arrival) => arrival.branch === branch && (kind !== 'unknown' || arrival.by === 'commit'));
  }

  private noteArrival(move: KnownMove): void {
    if (move.kind === 'switch' || this.noted.has(move)) return;
    this.noted.add(move);
    const { kind: by, branch } = move;
    for (const id of move.kind === 'commit' ? move.ids : [move.revision])
      this.arrivals.push({ id, by, branch, isOrigin: isCertain(move) && isOrigin(move) });
  }

  private async explain(move: UnknownMove, { since, isBranch }: Trail & { isBranch: boolean }): Promise<KnownMove[]> {
    const { branches, refs } = this.cursor;
    // Another work tree has moved the branch that this one is on.
    const isKnown = this.arrivals.findLast(({ branch }) => branch === move.branch)?.id === move.revision;
    if (move.isUnlogged && !isBranch && move.branch !== undefined && isKnown) return [];
    const novelty = {
      since: move.isUnlogged ? since : move.time - COMMIT_LEAD_MS,
      oldTips: unique(Object.values({ ...refs?.refs, ...branches?.tips })),
      accounted: new Set(this.arrivals.filter(isMadeByIt).map(({ id }) => id)),
    };
    const inferred = (await this.mishaps.attempt('A change', () => inferMoves(this.repository, move, novelty))) ?? [];
    const commits = inferred.filter(({ kind }) => kind === 'commit');
    if (move.isGuess && !isBranch) for (const commit of commits) this.ofLostHeads.add(commit);
    for (const commit of commits)
      this.claims.set(commit.revision, [...(this.claims.get(commit.revision) ?? []), commit]);
    // Putting a branch somewhere else, without being on it, is not work.
    return isBranch ? commits : inferred;
  }

  private settleClaims(move: KnownMove): KnownMove[] {
    const claims = this.claims.get(move.revision);
    if (!claims?.includes(move)) return [move];
    const best = claims.find(({ isGuess }) => !isGuess) ?? claims[0];
    const told = claims.find(({ branch }) => branch === best?.branch);
    if (move !== told) return [];
    const rivals = claims.filter((claim) => !this.ofLostHeads.has(claim));
    return [{ ...move, isGuess: best?.isGuess, orOn: unique(rivals.map(({ branch }) => branch)) }];
  }
}

/** A merge or a rebase can also end on a commit that was there before. */
function isMadeByIt(arrival: Arrival): boolean {
  return arrival.by === 'commit' || (arrival.by === 'rebase' && arrival.isOrigin);
}

/** With no log, a switch and the commits around it are found apart. This puts them back in their order. */
function adoptIntoHeads(ofHeads: KnownMove[][], ofBranches: KnownMove[][]): ResolvedMoves {
  let left = ofBranches.filter((moves) => moves.length > 0);
  const adopt = (branch: string | undefined): KnownMove[] => {
    const adopted = left.filter(([first]) => first?.branch === branch);
    left = left.filter((moves) => !adopted.includes(moves));
    return adopted.flat();
  };
  const heads = ofHeads.map((moves) =>
    moves.flatMap((move) => {
      if (move.kind !== 'switch' || !move.isUnlogged) return [move];
      const [earlier, later] = [adopt(move.from), adopt(move.branch)];
      const [first = move] = later;
      return [...earlier, { ...move, time: first.time, revision: later[0]?.previous ?? move.revision }, ...later];
    }),
  );
  return { ofHeads: heads, ofBranches: left };
}
