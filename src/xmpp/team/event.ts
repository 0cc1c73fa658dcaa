// Mercury's own <event/>. docs/protocol.md describes it.
import * as v from 'valibot';
import { childText, readCount, readTime, textElement, writeTime, xml, type Element } from '../core/xml';
import { NS_MERCURY, readLabel, readPath, readRemoteUrl, readRevision } from './values';

const text = v.optional(v.string());
const count = v.optional(v.number());

/** Also the shape in which events are stored. */
export const TeamEventSchema = v.object({
  kind: v.string(),
  id: v.string(),
  project: v.string(),
  group: v.string(),
  time: v.number(),
  /** A refinement of the kind, such as `amend` or `forced`. */
  detail: text,
  branch: text,
  /** The other name involved: a tag, the branch merged or left, or the remote pushed to. */
  name: text,
  revision: text,
  previous: text,
  url: text,
  note: text,
  /** How many operations a summary stands for. */
  repeats: count,
  commitCount: count,
  fileCount: count,
  insertions: count,
  deletions: count,
  commits: v.optional(v.array(v.object({ id: v.string(), subject: v.string(), author: text }))),
  files: v.optional(v.array(v.object({ path: v.string(), status: text, from: text }))),
});

export type TeamEvent = v.InferOutput<typeof TeamEventSchema>;
export type EventFile = NonNullable<TeamEvent['files']>[number];

const MAX_LISTED = 200;

export function writeTeamEvent(event: TeamEvent): Element {
  const { commits = [], files = [], note, time, commitCount, fileCount, ...attrs } = event;
  return xml(
    'event',
    { xmlns: NS_MERCURY, ...attrs, time: writeTime(time), commits: commitCount, files: fileCount },
    commits.map(({ subject, ...commit }) => xml('commit', commit, subject)),
    files.map(({ path, ...file }) => xml('file', file, path)),
    textElement('note', note),
  );
}

/** Values that fail their check are dropped one by one. An event's stated time cannot be after its arrival. */
export function readTeamEvent(element: Element, arrival: number): TeamEvent | undefined {
  const { attrs } = element;
  const [kind, id, project] = [attrs.kind, attrs.id, attrs.project].map((value) => readLabel(value));
  if (!kind || !id || !project) return undefined;
  const listed = (name: string): Element[] => element.getChildren(name).slice(0, MAX_LISTED);
  return {
    kind,
    id,
    project,
    group: readLabel(attrs.group) ?? project,
    time: Math.min(readTime(attrs.time) ?? arrival, arrival),
    detail: readLabel(attrs.detail),
    branch: readLabel(attrs.branch),
    name: readLabel(attrs.name),
    revision: readRevision(attrs.revision),
    previous: readRevision(attrs.previous),
    url: readRemoteUrl(attrs.url),
    note: readLabel(childText(element, 'note'), 1000),
    repeats: readCount(attrs.repeats),
    commitCount: readCount(attrs.commits),
    fileCount: readCount(attrs.files),
    insertions: readCount(attrs.insertions),
    deletions: readCount(attrs.deletions),
    commits: listed('commit').flatMap((commit) => {
      const commitId = readRevision(commit.attrs.id);
      return commitId
        ? [{ id: commitId, subject: readLabel(commit.getText()) ?? '', author: readLabel(commit.attrs.author) }]
        : [];
    }),
    files: listed('file').flatMap((file) => {
      const path = readPath(file.getText());
      return path ? [{ path, status: readLabel(file.attrs.status, 10), from: readPath(file.attrs.from) }] : [];
    }),
  };
}
