// XEP-0393: message styling, as a tree. It holds only text, and the page never makes markup from it.

export type SpanStyle = 'strong' | 'emphasis' | 'strike' | 'code';
export type Span = string | { readonly style: SpanStyle; readonly mark: string; readonly children: readonly Span[] };
export type Block =
  | { readonly kind: 'line'; readonly spans: readonly Span[] }
  | { readonly kind: 'code'; readonly language: string; readonly text: string }
  | { readonly kind: 'quote'; readonly blocks: readonly Block[] };

const STYLES = new Map<string, SpanStyle>([
  ['*', 'strong'],
  ['_', 'emphasis'],
  ['~', 'strike'],
  ['`', 'code'],
]);
const FENCE = '```';
const FOLDED_BLOCK = /(^| )```[\w+#.-]{0,30} (.*?)(?: ```(?= |$)|(?<=…)$)/g;
const MAX_DEPTH = 8;

export function parseStyling(body: string): Block[] {
  return parseBlocks(body.split(/\r?\n/), 0);
}

/** The words alone. What a message itself quotes is left out, unless that is all of it. */
export function withoutStyling(body: string): string {
  const isFolded = !body.includes('\n');
  // A quotation is folded into one line, which leaves the fences of a block among its words.
  return textOfBlocks(parseStyling(isFolded ? body.replace(FOLDED_BLOCK, '$1$2') : body));
}

function textOfBlocks(blocks: readonly Block[]): string {
  const own = blocks.flatMap((block) => {
    if (block.kind === 'quote') return [];
    return block.kind === 'code' ? block.text : textOfSpans(block.spans);
  });
  const quoted = (): string[] => blocks.flatMap((block) => (block.kind === 'quote' ? textOfBlocks(block.blocks) : []));
  return (own.some((text) => text.trim()) ? own : quoted()).join('\n');
}

function textOfSpans(spans: readonly Span[]): string {
  return spans.map((span) => (typeof span === 'string' ? span : textOfSpans(span.children))).join('');
}

function parseBlocks(lines: readonly string[], depth: number): Block[] {
  const blocks: Block[] = [];
  for (let at = 0; at < lines.length;) {
    const line = lines[at] ?? '';
    let end = at + 1;
    if (line.startsWith(FENCE)) {
      while (end < lines.length && lines[end] !== FENCE) end++;
      const label = line.slice(FENCE.length).trim();
      // The XEP lets a client drop whatever follows the fence, but people do put code there.
      const isLanguage = /^[\w+#.-]{0,30}$/.test(label);
      blocks.push({
        kind: 'code',
        language: isLanguage ? label.toLowerCase() : '',
        text: [...(isLanguage ? [] : [label.replace(/```$/, '')]), ...lines.slice(at + 1, end)].join('\n'),
      });
      end++;
    } else if (line.startsWith('>') && depth < MAX_DEPTH) {
      while (lines[end]?.startsWith('>')) end++;
      blocks.push({
        kind: 'quote',
        blocks: parseBlocks(
          lines.slice(at, end).map((quoted) => quoted.replace(/^>\s?/, '')),
          depth + 1,
        ),
      });
    } else {
      blocks.push({ kind: 'line', spans: parseSpans(line, 0) });
    }
    at = end;
  }
  return blocks;
}

function parseSpans(text: string, depth: number): Span[] {
  const spans: Span[] = [];
  const isSpace = (index: number): boolean => /\s/.test(text.charAt(index));
  // A mark that is never closed is not searched for again, so a line costs linear time.
  const unclosed = new Set<string>();
  let plainFrom = 0;
  for (let at = 0; at < text.length && depth < MAX_DEPTH; at++) {
    const mark = text.charAt(at);
    const style = STYLES.get(mark);
    if (!style || unclosed.has(mark) || (at > 0 && !isSpace(at - 1)) || isSpace(at + 1) || text.charAt(at + 1) === mark)
      continue;
    let close = text.indexOf(mark, at + 2);
    while (close >= 0 && isSpace(close - 1)) close = text.indexOf(mark, close + 1);
    if (close < 0) {
      unclosed.add(mark);
      continue;
    }
    const inner = text.slice(at + 1, close);
    spans.push(text.slice(plainFrom, at), {
      style,
      mark,
      children: style === 'code' ? [inner] : parseSpans(inner, depth + 1),
    });
    plainFrom = close + 1;
    at = close;
  }
  return [...spans, text.slice(plainFrom)].filter((span) => span !== '');
}
