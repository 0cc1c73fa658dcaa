// RFC 6120 section 11 and RFC 7395: the XML of a stream, read strictly and within limits.
import { EventEmitter } from 'node:events';
import { SaxesParser } from 'saxes';
import { describeError } from '../../base/log';
import { ConnectionError } from '../core/errors';
import { xml, type Element } from '../core/xml';
import { INCOMING_LIMITS, markRefused } from './limits';

const NS_FRAMING = 'urn:ietf:params:xml:ns:xmpp-framing';

/** Takes the place of the library's parser, with the same events. It reports faults and never throws. */
export class StreamParser extends EventEmitter {
  private readonly sax = new SaxesParser();
  private readonly ready: [event: string, value: unknown][] = [];
  private root: Element | undefined;
  private stanza: Element | undefined;
  private current: Element | undefined;
  private depth = 0;
  private written = 0;
  private stanzaStart = 0;
  private failed = false;

  constructor(private readonly framed = false) {
    super();
    this.sax.on('opentag', ({ name, attributes }) => this.open(name, attributes));
    this.sax.on('closetag', () => this.close());
    this.sax.on('text', (text) => this.current?.children.push(text));
    this.sax.on('cdata', (text) => this.current?.children.push(text));
    this.sax.on('doctype', () => this.sax.fail('a document type is not allowed'));
    if (framed) this.write('<frames xmlns="jabber:client">');
  }

  write(text: string): void {
    if (this.failed) return;
    try {
      this.written += text.length;
      this.sax.write(
        this.framed ? text.replace(/^\s*<\?xml[^>]*>/, (declaration) => ' '.repeat(declaration.length)) : text,
      );
      if (this.written - this.stanzaStart > INCOMING_LIMITS.streamCharacters) throw new Error('a stanza has no end');
    } catch (error) {
      this.failed = true;
      // At a mismatched tag the open element is closed before the complaint comes. It must not pass as whole.
      if (this.sax.position === this.stanzaStart) this.ready.pop();
      this.ready.push([
        'fault',
        new ConnectionError('protocol', `The server sent malformed XML: ${describeError(error)}`),
      ]);
    }
    for (const [event, value] of this.ready.splice(0)) this.emit(event, value);
  }

  private open(name: string, attributes: Record<string, string>): void {
    this.depth++;
    if (this.stanza && (!this.current || this.depth > INCOMING_LIMITS.depth + 1)) return this.refuse(this.stanza);
    const element = new xml.Element(name);
    element.attrs = attributes;
    if (!this.root) {
      this.root = element;
      if (!this.framed) this.ready.push(['start', element]);
      return;
    }
    element.parent = this.current ?? this.root;
    this.current?.children.push(element);
    this.current = element;
    this.stanza ??= element;
  }

  private close(): void {
    this.depth--;
    const { stanza } = this;
    if (!stanza) {
      this.stanzaStart = this.sax.position;
      this.ready.push(['end', this.root]);
      return;
    }
    const limit = stanza.name === 'iq' ? INCOMING_LIMITS.iqCharacters : INCOMING_LIMITS.stanzaCharacters;
    if (this.sax.position - this.stanzaStart > limit) this.refuse(stanza);
    if (this.depth > 1) {
      this.current = this.current?.parent ?? undefined;
      return;
    }
    this.stanza = undefined;
    this.current = undefined;
    this.stanzaStart = this.sax.position;
    const isFraming = stanza.attrs.xmlns === NS_FRAMING;
    this.ready.push([isFraming ? (stanza.name === 'open' ? 'start' : 'end') : 'element', stanza]);
  }

  private refuse(stanza: Element): void {
    markRefused(stanza);
    stanza.children = [];
    this.current = undefined;
  }
}
