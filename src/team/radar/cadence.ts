import { Debouncer } from '../../base/async';
import { Owner } from '../../base/lifecycle';

const TYPING = { pauseMs: 250, longestMs: 1400 };
/** Each piece of news in the last second, beyond the first few, makes the next one wait longer for company. */
const NEWS = { free: 3, shortestMs: 10, eachMs: 60, longestMs: 1000 };
/** Time for a commit's announcement to leave. */
const GIVE_WAY_MS = 150;

/** Says when the radar reads the user's work, and when it takes in what others have published. */
export class Cadence extends Owner {
  private readonly editing = this.own(new Debouncer(() => this.run(this.read), TYPING.pauseMs, TYPING.longestMs));
  private readonly givingWay = this.own(new Debouncer(() => this.runHeld(), GIVE_WAY_MS, GIVE_WAY_MS));
  private readonly held = new Set<() => unknown>();
  private gathering: NodeJS.Timeout | undefined;
  /** When news came, in the last second. */
  private readonly arrivals: number[] = [];

  constructor(
    private readonly read: () => unknown,
    private readonly compare: () => unknown,
  ) {
    super();
    this.own({ dispose: () => this.forgetNews() });
  }

  /** It is read once such changes pause. */
  noteEdit(): void {
    this.editing.schedule();
  }

  /** It may be a commit. Whatever falls due in the next moment waits. */
  noteHeadMove(): void {
    this.givingWay.schedule();
    this.noteEdit();
  }

  /** A lone edit of a teammate's is taken in at once, and the stream of a whole team's about once a second. */
  readonly noteNews = (): void => {
    const now = performance.now();
    this.arrivals.push(now);
    while (now - (this.arrivals[0] ?? now) > NEWS.longestMs) this.arrivals.shift();
    if (this.gathering || this.isDisposed()) return;
    const wait = NEWS.shortestMs + NEWS.eachMs * Math.max(0, this.arrivals.length - NEWS.free);
    this.gathering = setTimeout(
      () => {
        this.gathering = undefined;
        this.run(this.compare);
      },
      Math.min(wait, NEWS.longestMs),
    );
  };

  /** A reading has been asked for, so the edits so far need no other. */
  forgetEdits(): void {
    this.editing.cancel();
    this.held.delete(this.read);
  }

  /** The news so far is being taken in. */
  forgetNews(): void {
    clearTimeout(this.gathering);
    this.gathering = undefined;
    this.held.delete(this.compare);
  }

  private run(action: () => unknown): void {
    if (this.givingWay.isPending) this.held.add(action);
    else action();
  }

  private runHeld(): void {
    const actions = [...this.held];
    this.held.clear();
    for (const action of actions) action();
  }
}
