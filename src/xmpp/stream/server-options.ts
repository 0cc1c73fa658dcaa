import type { DialOptions } from '../../net/dial';
import type { SrvLookup } from '../../net/srv';

export interface ServerOptions extends DialOptions {
  readonly server?: string;
  readonly lookUpSrv?: SrvLookup;
}

/** One step on the way to a server, in words. */
export interface RouteStep {
  readonly kind: 'DNS' | 'Discovery' | 'Route' | 'Proxy';
  readonly isOk: boolean;
  readonly detail: string;
}

/** Keeps, by domain, the server address that last worked. */
export interface RouteMemory {
  recall(domain: string): string | undefined;
  remember(domain: string, server: string): void;
}

export interface RouteSearch {
  /** For each step of connecting. */
  readonly stepMs: number;
  readonly signal?: AbortSignal;
  readonly memory?: RouteMemory;
  readonly onStep?: (step: RouteStep) => void;
}
