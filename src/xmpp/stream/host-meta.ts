// XEP-0156: the WebSocket addresses that a domain publishes over HTTPS.
import { SaxesParser } from 'saxes';
import * as v from 'valibot';
import type { DialLimits, DialOptions } from '../../net/dial';
import { requestHttps } from '../../net/https';

const RELATION = 'urn:xmpp:alt-connections:websocket';
const MAX_REDIRECTS = 3;
const MAX_ADDRESSES = 3;
const Link = v.object({ rel: v.optional(v.string()), href: v.optional(v.string()) });
const JsonDocument = v.object({ links: v.array(Link) });

export async function findWebSockets(host: string, options: DialOptions, limits: DialLimits): Promise<string[]> {
  for (const name of ['host-meta', 'host-meta.json']) {
    const found = readHostMeta(await download(new URL(`https://${host}/.well-known/${name}`), options, limits));
    if (found.length > 0) return found;
  }
  return [];
}

/** Reads either form. Only encrypted addresses count. */
export function readHostMeta(text: string): string[] {
  const links: v.InferOutput<typeof Link>[] = [];
  try {
    if (text.trimStart().startsWith('{')) {
      links.push(...v.parse(JsonDocument, JSON.parse(text.trimStart())).links);
    } else {
      const parser = new SaxesParser();
      parser.on('opentag', ({ name, attributes }) => {
        if (/(^|:)Link$/.test(name)) links.push(attributes);
      });
      parser.write(text.trimStart());
    }
  } catch {
    // A web site may answer every address with a page of its own.
  }
  return links
    .flatMap(({ rel, href = '' }) =>
      rel === RELATION && /^wss:\/\/[^@]+$/.test(href) && URL.canParse(href) ? [href] : [],
    )
    .slice(0, MAX_ADDRESSES);
}

async function download(url: URL, options: DialOptions, limits: DialLimits, redirects = 0): Promise<string> {
  const { status, location, text } = await requestHttps({ method: 'GET', url, ...limits }, options);
  if (status === 200) return text;
  const next = location !== undefined && status >= 300 && status < 400 && new URL(location, url);
  return next && next.protocol === 'https:' && redirects < MAX_REDIRECTS
    ? download(next, options, limits, redirects + 1)
    : '';
}
