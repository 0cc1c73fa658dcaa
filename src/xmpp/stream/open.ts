import type * as Sasl from './sasl';
import type { Stream } from './stream';

/** The code of streams, with its XML parser, is loaded on first use. That keeps it out of the editor's start-up. */
export const openStream: typeof Stream.open = async (...args) =>
  (await import(/* webpackChunkName: "stream" */ './stream')).Stream.open(...args);

export const authenticate: typeof Sasl.authenticate = async (...args) =>
  (await import(/* webpackChunkName: "stream" */ './sasl')).authenticate(...args);
