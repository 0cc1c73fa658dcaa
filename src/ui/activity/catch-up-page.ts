// A catch-up as a page without scripts. Pure. Every value that is put into `html` is escaped.
import { groupBy } from '../../base/collections';
import { age, plural, singleLine } from '../../base/text';
import type { CatchUp } from '../../team/activity/catch-up/catch-up';
import { describeTouch, describeWork, type Work } from '../../team/activity/catch-up/digest';
import { describeMoment } from '../../team/activity/catch-up/period';
import { shortRevision } from '../../team/events/wording';
import type { NameOf } from '../../team/radar/findings';
import type { Address } from '../../xmpp/core/address';

export type Link =
  | { readonly kind: 'period'; readonly since: number }
  | { readonly kind: 'file'; readonly path: string }
  | { readonly kind: 'commit'; readonly id: string }
  | { readonly kind: 'chat'; readonly member: Address }
  | { readonly kind: 'fetch' };

export interface PageContext {
  readonly own: Address;
  readonly since: number;
  readonly periods: readonly { readonly label: string; readonly since: number }[];
  readonly nameOf: NameOf;
  readonly addressOf: (link: Link) => string;
  readonly styleSheet: string;
  readonly styleSource: string;
}

/** Longer lists are folded. */
const SHOWN = { commits: 3, rows: 8 };

class Markup {
  constructor(readonly source: string) {}
}
type Part = Markup | string | false | undefined | readonly Part[];

function html(literals: TemplateStringsArray, ...parts: Part[]): Markup {
  return new Markup(literals.map((literal, index) => literal + sourceOf(parts[index])).join(''));
}

function sourceOf(part: Part): string {
  if (!part) return '';
  if (part instanceof Markup) return part.source;
  if (typeof part !== 'string') return part.map(sourceOf).join('');
  return singleLine(part, 2000).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function catchUpPage(catchUp: CatchUp, context: PageContext): string {
  const { since, periods, styleSheet, styleSource } = context;
  const policy = `default-src 'none'; base-uri 'none'; form-action 'none'; style-src ${styleSource}`;
  const choices = periods.map((period) =>
    period.since === since
      ? html`<strong>${period.label}</strong>`
      : link(context, { kind: 'period', since: period.since }, period.label),
  );
  const unseen = catchUp.unseen.map((reason) => html`<li>${reason}</li>`);
  return html`<!DOCTYPE html>
    <html lang="en">
      <head>
        <meta charset="UTF-8" />
        <meta http-equiv="Content-Security-Policy" content="${policy}" />
        <title>Catch Me Up</title>
        <link rel="stylesheet" href="${styleSheet}" />
      </head>
      <body>
        <main>
          <h1>${catchUp.project} since ${describeMoment(since)}</h1>
          <nav aria-label="Period">${choices}</nav>
          ${touchSection(catchUp, context)} ${landedSection(catchUp, context)} ${checkoutSection(catchUp, context)}
          ${workSection(catchUp, context)} ${unseen.length > 0 && section('Not known', list(unseen))}
        </main>
      </body>
    </html>`.source;
}

function touchSection({ touches }: CatchUp, context: PageContext): Markup {
  const rows = touches.map((touch) => {
    const { path, verdict } = touch;
    const warning = verdict === 'conflict' && html`<strong class="conflict">conflict</strong>`;
    return row(html`${link(context, { kind: 'file', path }, path)} ${warning}`, describeTouch(touch, context.nameOf));
  });
  return section(
    'Touches your files',
    list(rows, 'Nothing that Mercury knows of touches what you have changed or checked out.'),
  );
}

function landedSection({ landed, unnamed, main = 'main' }: CatchUp, context: PageContext): Markup {
  const rows = landed.map(({ id, subject, member, author, time, isFetched }) => {
    const title = subject || shortRevision(id);
    const who = member ? context.nameOf(member) : author;
    return row(
      isFetched ? link(context, { kind: 'commit', id }, title) : title,
      who,
      age(time),
      !isFetched && 'not fetched',
    );
  });
  const missing = `${unnamed > 0 ? `${plural(unnamed, 'more commit')} and ` : ''}any merges made on the web`;
  const hint = html`<p class="muted">${link(context, { kind: 'fetch' }, 'Fetch')} to see ${missing}.</p>`;
  return section(`Landed on ${main}`, [list(rows, 'Nothing.'), hint]);
}

function workSection({ work }: CatchUp, context: PageContext): Markup {
  const people = [...groupBy(work, ({ member }) => member)]
    .map(([member, lines]) => ({ member, lines, name: context.nameOf(member) }))
    .sort((a, b) => a.name.localeCompare(b.name))
    .map(
      ({ member, lines, name }) =>
        html`<h3>${link(context, { kind: 'chat', member }, name)}</h3>
          ${lines.map(branchBlock)}`,
    );
  return section('By person and branch', people.length > 0 ? people : list([], 'No teammate has announced any work.'));
}

function branchBlock(work: Work): Markup {
  const { branch, commits, commitCount, time } = work;
  const rows = commits.map(({ id, subject }) => html`<li>${subject || shortRevision(id)}</li>`);
  if (commitCount > commits.length)
    rows.push(html`<li class="muted">and ${plural(commitCount - commits.length, 'other')}</li>`);
  return html`<div class="branch">
    <p>${branch && html`<code>${branch}</code>`} <span class="muted">${describeWork(work)} · ${age(time)}</span></p>
    ${list(rows, undefined, SHOWN.commits)}
  </div>`;
}

function checkoutSection({ checkouts }: CatchUp, context: PageContext): Markup {
  const rows = checkouts.map(({ path, holder, since, note }) =>
    row(
      link(context, { kind: 'file', path }, path),
      holder === context.own ? 'You' : context.nameOf(holder),
      age(since),
      note,
    ),
  );
  return section('Checked out now', list(rows, 'No checkout is known.'));
}

function section(title: string, content: Part): Markup {
  return html`<section>
    <h2>${title}</h2>
    ${content}
  </section>`;
}

function list(rows: readonly Markup[], ifNone?: string, shown = SHOWN.rows): Part {
  if (rows.length === 0) return ifNone && html`<p class="muted">${ifNone}</p>`;
  const items = (some: readonly Markup[]): Markup =>
    html`<ul>
      ${some}
    </ul>`;
  // Folding one row away would take a row.
  if (rows.length <= shown + 1) return items(rows);
  const summary = `${rows.length - shown} more`;
  return html`${items(rows.slice(0, shown))}
    <details>
      <summary>${summary}</summary>
      ${items(rows.slice(shown))}
    </details>`;
}

function row(subject: Part, ...facts: (string | false | undefined)[]): Markup {
  return html`<li>${subject} <span class="muted">${facts.filter(Boolean).join(' · ')}</span></li>`;
}

function link({ addressOf }: PageContext, target: Link, label: string): Markup {
  return html`<a href="${addressOf(target)}">${label}</a>`;
}
