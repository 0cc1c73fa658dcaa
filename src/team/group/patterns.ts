// The glob lists of `branches` and `ignore`. An entry that starts with ! takes away, wherever it stands.
import picomatch from 'picomatch';
import { without } from '../../base/collections';

export type Matcher = (name: string) => boolean;

const OPTIONS = { dot: true, noextglob: true, nonegate: true, windows: false };

function split(list: readonly string[]): { plain: string[]; negated: string[] } {
  return {
    plain: list.filter((pattern) => !pattern.startsWith('!')),
    negated: list.filter((pattern) => pattern.startsWith('!')).map((pattern) => pattern.slice(1)),
  };
}

/** What `hides` a name ignores case, since on Windows and macOS two spellings are one folder. */
export function globMatcher(globs: readonly string[], hides = false): Matcher {
  // Ignoring case alone would make `[^a-z]` match less.
  const ways = hides ? [OPTIONS, { ...OPTIONS, nocase: true }] : [OPTIONS];
  const matchers = globs.filter(Boolean).flatMap((glob) => ways.map((way) => picomatch(glob.normalize(), way)));
  return (name) => matchers.some((matches) => matches(name.normalize()));
}

/** As in .gitignore: a name with no slash matches at any depth, and a folder stands for all that it holds. */
function pathMatcher(patterns: readonly string[], hides: boolean): Matcher {
  return globMatcher(
    patterns.flatMap((typed) => {
      const pattern = typed.replaceAll('\\', '/').replace(/\/$/, '');
      const anchored = pattern.includes('/') ? pattern.replace(/^\.?\//, '') : `**/${pattern}`;
      return [anchored, `${anchored}/**`];
    }),
    hides,
  );
}

export function admitsAllButNegated(list: readonly string[]): boolean {
  const { plain } = split(list);
  return plain.includes('**') || (plain.length === 0 && list.length > 0);
}

export function negatedBranches(list: readonly string[]): Matcher {
  return globMatcher(split(list).negated, true);
}

export function sharedBranches(list: readonly string[]): Matcher {
  const isIncluded = admitsAllButNegated(list) ? () => true : globMatcher(split(list).plain);
  const isExcluded = negatedBranches(list);
  return (branch) => isIncluded(branch) && !isExcluded(branch);
}

export function ignoredPaths(list: readonly string[]): Matcher {
  const { plain, negated } = split(list);
  const [isIgnored, isExcepted] = [pathMatcher(plain, true), pathMatcher(negated, false)];
  return (path) => isIgnored(path) && !isExcepted(path);
}

/** True only when it is certain that `list` shares no branch that `other` keeps back. */
export function sharesNoMoreBranches(list: readonly string[], other: readonly string[]): boolean {
  const [own, others] = [split(list), split(other)];
  const isLiteralOfOther = (pattern: string): boolean => /^[\w./-]+$/.test(pattern) && sharedBranches(other)(pattern);
  if (!admitsAllButNegated(list) && own.plain.every(isLiteralOfOther)) return true;
  const includesNoMore =
    admitsAllButNegated(other) ||
    (!admitsAllButNegated(list) && without(own.plain, others.plain).every(isLiteralOfOther));
  return includesNoMore && without(others.negated, own.negated).length === 0;
}

/** True only when it is certain that `list` ignores every path that `other` does. */
export function sharesNoMorePaths(list: readonly string[], other: readonly string[]): boolean {
  const [own, others] = [split(list), split(other)];
  return (
    others.plain.length === 0 ||
    (without(others.plain, own.plain).length === 0 && without(own.negated, others.negated).length === 0)
  );
}
