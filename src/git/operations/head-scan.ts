import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { fileStamp } from '../../platform/files';
import type { Repository } from '../repository';
import { HeadPlaceSchema, interpret, isSequenceStep } from './head-moves';
import { inferMoves } from './inferred-moves';
import type { HeadMove } from './operation';
import { LogPositionSchema, readReflog, readReflogAfter, reflogEnd } from './reflog';

export const HeadCursorSchema = v.object({
  place: HeadPlaceSchema,
  log: v.optional(LogPositionSchema),
  time: v.number(),
});
export type HeadCursor = v.InferOutput<typeof HeadCursorSchema>;

export interface HeadScan {
  readonly moves: readonly HeadMove[];
  readonly cursor: HeadCursor;
}

const LOCK_WAIT_ATTEMPTS = 100;
/** How long before a program moves HEAD it may have made the commit. */
const COMMIT_LEAD_MS = 60_000;

const logOf = (repository: Repository): string => path.join(repository.gitDir, 'logs', 'HEAD');

export async function currentHeadCursor(repository: Repository): Promise<HeadCursor> {
  const log = reflogEnd(logOf(repository));
  return {
    log,
    time: Date.now(),
    place: { branch: await repository.workingBranch(), revision: await repository.head() },
  };
}

export async function scanHead(repository: Repository, cursor: HeadCursor): Promise<HeadScan> {
  const file = logOf(repository);
  for (let attempt = 0; attempt < LOCK_WAIT_ATTEMPTS; attempt++) {
    const wasIn = { rebase: repository.isIn('rebase'), bisect: repository.isIn('bisect') };
    const stamp = fileStamp(file);
    const entries = readReflogAfter(file, cursor.log, cursor.place.revision);
    if (!entries) return scanWithoutLog(repository, cursor);
    // git writes the log before it moves HEAD. The two are read as a pair only once it has done both.
    const isMoving = entries.length > 0 && repository.isLocked('HEAD');
    const branch = await repository.branch();
    if (isMoving || stamp !== fileStamp(file)) {
      await sleep(1);
      continue;
    }
    // A cherry-pick of many commits is one operation, told when it ends.
    if (repository.isIn('sequence') && entries.every(isSequenceStep)) break;
    const context = {
      branch,
      isRebasing: wasIn.rebase || repository.isIn('rebase'),
      isBisecting: wasIn.bisect || repository.isIn('bisect'),
    };
    const { moves, place } = interpret(entries, cursor.place, context);
    const explained: HeadMove[] = [];
    for (const move of moves) explained.push(...(await explain(repository, move)));
    return {
      moves: explained,
      cursor: {
        place,
        log: entries.at(-1)?.position ?? cursor.log,
        time: entries.length > 0 ? Date.now() : cursor.time,
      },
    };
  }
  return { moves: [], cursor };
}

async function explain(repository: Repository, move: HeadMove): Promise<HeadMove[]> {
  if (move.kind === 'unknown') return inferMoves(repository, move, move.time - COMMIT_LEAD_MS);
  if (move.kind !== 'rebase' || !move.branch) return [move];
  // `git rebase main topic` starts on another branch. Only the topic's own log knows where it stood.
  const finish = readReflog(path.join(repository.commonDir, 'logs', 'refs', 'heads', move.branch))?.findLast(
    ({ revision, message }) => revision === move.revision && message.includes('(finish)'),
  );
  return [finish ? { ...move, previous: finish.previous } : move];
}

/** For repositories with reflogs turned off, or kept in a reftable. */
async function scanWithoutLog(repository: Repository, cursor: HeadCursor): Promise<HeadScan> {
  if (repository.isIn('rebase') || repository.isIn('bisect') || repository.isIn('sequence'))
    return { moves: [], cursor };
  const time = Date.now();
  const [branch, revision] = [await repository.branch(), await repository.head()];
  const { branch: from, revision: previous } = cursor.place;
  if (branch === from && revision === previous) return { moves: [], cursor };
  // What was read may be half of a checkout. Its end brings another scan.
  if (branch !== (await repository.branch())) return { moves: [], cursor };
  const moves: HeadMove[] = [];
  const hasSwitched = branch !== from && previous !== undefined;
  if (revision && revision !== previous)
    moves.push(
      ...(await inferMoves(
        repository,
        { kind: 'unknown', time, branch, revision, previous },
        cursor.time,
        hasSwitched,
      )),
    );
  if (revision && hasSwitched)
    moves.unshift({
      kind: 'switch',
      time: moves[0]?.time ?? time,
      branch,
      from,
      revision: moves[0]?.previous ?? revision,
      previous,
    });
  return { moves, cursor: { place: { branch, revision }, time } };
}
