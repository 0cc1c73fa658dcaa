import type { Disposable } from '../../base/lifecycle';
import type { NodeChange } from '../../xmpp/team/nodes';
import type { TeamState } from '../../xmpp/team/state';

const MAX_ITEMS = 64;
/** Long enough for a member to make their node anew and fill it, at a server's rate limit. */
const REBUILD_MS = 8000;

/** What one member publishes. It holds still while they rebuild their node, which they do when the members change. */
export class MemberItems implements Disposable {
  readonly byId = new Map<string, TeamState>();
  /** Items of a deleted node. They stand until they are published again, or the time for that is up. */
  private readonly awaited = new Set<string>();
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly onExpiry: () => void,
    private readonly rebuildMs = REBUILD_MS,
  ) {}

  apply({ kind, items }: Pick<NodeChange, 'kind' | 'items'>): void {
    const missing = [...this.byId.keys()].filter((id) => !items.has(id) && !this.awaited.has(id));
    if (kind === 'all') for (const id of missing) this.byId.delete(id);
    if (kind === 'closed' && missing.length > 0) this.awaitRebuild(missing);
    for (const [id, state] of items) {
      this.awaited.delete(id);
      if (!state) this.byId.delete(id);
      else if (this.byId.has(id) || this.byId.size < MAX_ITEMS) this.byId.set(id, state);
    }
  }

  dispose(): void {
    clearTimeout(this.timer);
  }

  private awaitRebuild(ids: readonly string[]): void {
    for (const id of ids) this.awaited.add(id);
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      for (const id of this.awaited) this.byId.delete(id);
      this.awaited.clear();
      this.onExpiry();
    }, this.rebuildMs).unref();
  }
}
