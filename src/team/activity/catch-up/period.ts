// Where a catch-up begins. Pure. Days are the machine's own.

const UNIT_MS = new Map([
  ['m', 60_000],
  ['h', 3_600_000],
  ['d', 24 * 3_600_000],
  ['w', 7 * 24 * 3_600_000],
]);
const WEEKDAYS = ['sunday', 'monday', 'tuesday', 'wednesday', 'thursday', 'friday', 'saturday'];
const DATE = /^(\d{4}-\d\d-(\d\d))(?:[t ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:z|[+-]\d\d:\d\d)?))?$/;

export function startOfDay(now: number, daysAgo = 0): number {
  const day = new Date(now);
  day.setDate(day.getDate() - daysAgo);
  return day.setHours(0, 0, 0, 0);
}

/** Friday, from Saturday to Monday. */
export function lastWorkingDay(now: number): number {
  return startOfDay(now, [2, 3][new Date(now).getDay()] ?? 1);
}

/** The last of the user's own events before today, which is about when they left. */
export function whenUserLeft(ownTimes: readonly number[], now: number): number | undefined {
  const today = startOfDay(now);
  const earlier = ownTimes.filter((time) => time < today);
  return earlier.length > 0 ? Math.max(...earlier) : undefined;
}

/** Such as 90m, 12h, 3d, 2w, today, yesterday, friday, 2026-03-02 or 2026-03-02T09:00Z. Undefined for anything else. */
export function readSince(typed: string, now: number): number | undefined {
  const text = typed.trim().toLowerCase();
  const [, count, unit = ''] = /^(\d{1,5})([mhdw])$/.exec(text) ?? [];
  if (count) return Math.max(0, now - Number(count) * (UNIT_MS.get(unit) ?? 0));
  if (text === 'today' || text === 'yesterday') return startOfDay(now, text === 'today' ? 0 : 1);
  const weekday = WEEKDAYS.findIndex((name) => name === text || name.slice(0, 3) === text);
  if (weekday >= 0) return startOfDay(now, (new Date(now).getDay() - weekday + 7) % 7 || 7);
  const [, date, dayOfMonth, clock = '00:00'] = DATE.exec(text) ?? [];
  // The 30th of February would be read as a day in March.
  if (!date || new Date(date).getUTCDate() !== Number(dayOfMonth)) return undefined;
  const time = Date.parse(`${date}T${clock.toUpperCase()}`);
  return Number.isNaN(time) ? undefined : Math.max(0, time);
}

export function describeMoment(time: number): string {
  const isMidnight = time === startOfDay(time);
  const clock = isMidnight ? {} : ({ hour: 'numeric', minute: '2-digit' } as const);
  const year = new Date(time).getFullYear() === new Date().getFullYear() ? undefined : 'numeric';
  return new Date(time).toLocaleString(undefined, { weekday: 'long', day: 'numeric', month: 'long', year, ...clock });
}
