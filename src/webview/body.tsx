import type { ComponentChildren, JSX } from 'preact';
import { useMemo } from 'preact/hooks';
import { highlight } from './highlight';
import { tell } from './host';
import { CODE_REFERENCE } from './protocol';
import { parseStyling, type Block, type Span } from './styling';

const WEB_ADDRESS = /\bhttps?:\/\/[^\s<>"]{0,2000}[^\s<>".,;:!?')\]]/g;
const TAGS = { strong: 'strong', emphasis: 'em', strike: 's' } as const;

interface Props {
  readonly text: string;
  readonly isUnstyled: boolean | undefined;
  readonly references: readonly string[];
}

export function Body({ text, isUnstyled, references }: Props): JSX.Element {
  const content = useMemo(
    () => (isUnstyled ? linked(text, references) : drawBlocks(parseStyling(text), references)),
    [text, isUnstyled, references.join()],
  );
  return (
    <div class="body" dir="auto">
      {content}
    </div>
  );
}

function drawBlocks(blocks: readonly Block[], references: readonly string[]): ComponentChildren {
  return blocks.map((block, index) => {
    if (block.kind === 'quote') return <blockquote>{drawBlocks(block.blocks, references)}</blockquote>;
    if (block.kind === 'code')
      return (
        <pre dir="ltr">
          <code>{highlight(block.text, block.language)}</code>
        </pre>
      );
    return [drawSpans(block.spans, references), blocks[index + 1]?.kind === 'line' && '\n'];
  });
}

/** The marks stay visible, as between developers a `_name_` may be meant as written. */
function drawSpans(spans: readonly Span[], references: readonly string[]): ComponentChildren {
  return spans.map((span) => {
    if (typeof span === 'string') return linked(span, references);
    const children = drawSpans(span.children, references);
    if (span.style === 'code') return <code>{children}</code>;
    const Tag = TAGS[span.style];
    const mark = () => (
      <span class="mark" aria-hidden="true">
        {span.mark}
      </span>
    );
    return [mark(), <Tag>{children}</Tag>, mark()];
  });
}

function linked(text: string, references: readonly string[]): ComponentChildren {
  const asReference = (reference: string) =>
    references.includes(reference) ? (
      <button type="button" class="link" onClick={() => tell({ type: 'openReference', reference })}>
        {reference}
      </button>
    ) : (
      reference
    );
  const withReferences = (plain: string) =>
    references.length === 0 ? plain : replace(plain, CODE_REFERENCE, asReference, (rest) => rest);
  return replace(text, WEB_ADDRESS, (address) => <a href={address}>{address}</a>, withReferences);
}

function replace(
  text: string,
  pattern: RegExp,
  drawMatch: (match: string) => ComponentChildren,
  drawRest: (rest: string) => ComponentChildren,
): ComponentChildren[] {
  const parts: ComponentChildren[] = [];
  let from = 0;
  for (const { 0: match, index } of text.matchAll(pattern)) {
    parts.push(drawRest(text.slice(from, index)), drawMatch(match));
    from = index + match.length;
  }
  return [...parts, drawRest(text.slice(from))];
}
