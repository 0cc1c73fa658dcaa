import type { Disposable } from '../../base/lifecycle';
import { ConnectionError } from '../core/errors';
import type { SendQueue } from './send-queue';
import type { Stream } from './stream';

/** A rate-limited server reads this slowly, and cannot answer a probe until it has read what came before. */
const SLOWEST_BYTES_PER_MS = 2.5;
const BYTES_WITHOUT_GRACE = 8192;

/** Probes a stream that has been silent for `silenceMs`, and ends it when the probe goes unanswered as long. */
export function watchSilence(stream: Stream, queue: SendQueue, silenceMs: number): Disposable {
  let probedAt: number | undefined;
  const timer = setInterval(() => {
    const now = Date.now();
    if (probedAt !== undefined && stream.lastHeard >= probedAt) probedAt = undefined;
    if (probedAt === undefined) {
      if (now - stream.lastHeard < silenceMs) return;
      probedAt = now;
      return queue.probe();
    }
    const grace = Math.max(0, queue.unconfirmedBytes - BYTES_WITHOUT_GRACE) / SLOWEST_BYTES_PER_MS;
    if (now - probedAt >= silenceMs + grace)
      stream.abort(new ConnectionError('network', 'The server stopped answering.'));
  }, silenceMs / 3);
  return { dispose: () => clearInterval(timer) };
}
