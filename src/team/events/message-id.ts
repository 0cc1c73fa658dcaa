/** Marks the ids of messages that carry events, so that a bounce is not taken for one of a chat. */
export const EVENT_MESSAGE_PREFIX = 'event-';
