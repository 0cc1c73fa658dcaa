// The parts of xmpp.js that Mercury uses. The library ships no types.

declare module '@xmpp/client' {
  export type Child = Element | string | false | undefined | readonly Child[];

  export interface Element {
    name: string;
    attrs: Record<string, string | undefined>;
    children: (Element | string)[];
    parent: Element | null;
    is(name: string, xmlns?: string): boolean;
    getName(): string;
    getNS(): string | undefined;
    getChild(name: string, xmlns?: string): Element | undefined;
    getChildren(name: string, xmlns?: string): Element[];
    getChildElements(): Element[];
    getText(): string;
    append(...children: (Element | string)[]): void;
    toString(): string;
  }

  export const xml: {
    (name: string, attrs?: Record<string, string | number | undefined>, ...children: Child[]): Element;
    Element: new (name: string) => Element;
  };
}

declare module '@xmpp/client-core' {
  import type { EventEmitter } from 'node:events';

  export class Client extends EventEmitter {
    constructor(options: { domain: string });
    transports: unknown[];
    parser: { write(text: string): void } | null;
    socket: { write(text: string): void } | null;
    timeout: number;
    connect(service: string): Promise<void>;
    restart(): Promise<void>;
    write(text: string): Promise<void>;
    footer(element: unknown): string;
    footerElement(): unknown;
    _onData(text: string): void;
    _onStreamError(element: unknown): void;
    disconnect(): Promise<unknown>;
  }
}

declare module '@xmpp/connection-tcp' {
  const Transport: new () => object;
  export default Transport;
}

declare module '@xmpp/websocket/lib/Connection.js' {
  const Transport: new () => object;
  export default Transport;
}
