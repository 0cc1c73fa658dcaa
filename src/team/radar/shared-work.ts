export const RADAR_LEVELS = ['off', 'files', 'lines'] as const;
export type RadarLevel = (typeof RADAR_LEVELS)[number];

const DAY_MS = 24 * 3_600_000;
/** How long the work of a teammate who is offline still counts. */
export const EXPIRY_MS = 3 * DAY_MS;
/** How long a line of work that no window has open lasts after its latest commit or edit. */
export const DORMANT_MS = 5 * DAY_MS;

/** A sheet is published again each day, so that a reader who cannot see who is online does not take it for expired. */
export function today(): number {
  return Math.floor(Date.now() / DAY_MS);
}

/** A commit's id as it is published. git never tries to fetch an id that is cut short. */
export function abbreviate(id: string): string {
  return id.slice(0, 12);
}
