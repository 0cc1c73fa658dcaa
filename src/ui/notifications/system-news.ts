// What a notification of the operating system says, and where there can be none. Pure.
import { unique } from '../../base/collections';
import { listSome, plural } from '../../base/text';
import type { SystemNotice } from './system-command';

export type SystemTopic = 'messages' | 'mentions' | 'conflicts';

export interface SystemNews {
  readonly topic: SystemTopic;
  /** The same in every window that hears it. */
  readonly key: string;
  /** Made on demand, since few of a flood are ever shown. */
  readonly notice: () => SystemNotice;
  /** Asked just before showing. */
  readonly isDue: () => boolean;
  readonly onShown?: () => void;
}

/** A mention is a message too. */
export function isChosen(topic: SystemTopic, chosen: readonly string[]): boolean {
  return chosen.includes(topic) || (topic === 'mentions' && chosen.includes('messages'));
}

/** One notification for a burst. It quotes the latest conflict, or else mention, or else message. */
export function noticeOf(burst: readonly [SystemNews, ...SystemNews[]]): SystemNotice {
  const latest = (topic: SystemTopic): SystemNews | undefined => burst.findLast((news) => news.topic === topic);
  const { title, text } = (latest('conflicts') ?? latest('mentions') ?? latest('messages') ?? burst[0]).notice();
  const others = unique(burst.map((news) => news.notice().title)).filter((other) => other !== title);
  if (others.length > 0) return { title: listSome([title, ...others], 2), text: `${title}: ${text}` };
  return { title: burst.length > 1 ? `${title} (and ${plural(burst.length - 1, 'more', 'more')})` : title, text };
}

/** Why a window cannot raise one, as a phrase. */
export function whyUnavailable(window: {
  readonly isRemote: boolean;
  readonly isBrowser: boolean;
}): string | undefined {
  if (window.isBrowser) return 'Mercury runs on the editor’s server, not in your browser';
  return window.isRemote ? 'in a remote window Mercury runs on the other machine, not on your desktop' : undefined;
}
