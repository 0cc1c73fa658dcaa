import type { ComponentChildren } from 'preact';
import Prism from 'prismjs';
import 'prismjs/components/prism-bash';
import 'prismjs/components/prism-c';
import 'prismjs/components/prism-cpp';
import 'prismjs/components/prism-csharp';
import 'prismjs/components/prism-diff';
import 'prismjs/components/prism-go';
import 'prismjs/components/prism-java';
import 'prismjs/components/prism-json';
import 'prismjs/components/prism-python';
import 'prismjs/components/prism-rust';
import 'prismjs/components/prism-sql';
import 'prismjs/components/prism-typescript';
import 'prismjs/components/prism-yaml';

/** The editor's names for languages, and common short ones, where Prism's differ. */
const ALIASES = new Map([
  ['typescriptreact', 'ts'],
  ['tsx', 'ts'],
  ['javascriptreact', 'js'],
  ['jsx', 'js'],
  ['shellscript', 'bash'],
  ['jsonc', 'json'],
  ['rs', 'rust'],
  ['c++', 'cpp'],
]);
/** Some grammars take quadratic time on hostile text. */
const MAX_HIGHLIGHTED = 8000;

/** Only Prism's tokens are used, never its HTML. */
export function highlight(code: string, language: string): ComponentChildren {
  const name = ALIASES.get(language) ?? language;
  const grammar: unknown = Object.hasOwn(Prism.languages, name) && Prism.languages[name];
  return grammar && typeof grammar === 'object' && code.length <= MAX_HIGHLIGHTED
    ? draw(Prism.tokenize(code, grammar))
    : code;
}

function draw(stream: Prism.TokenStream): ComponentChildren {
  if (typeof stream === 'string') return stream;
  return Array.isArray(stream) ? stream.map(draw) : <span class={`token-${stream.type}`}>{draw(stream.content)}</span>;
}
