/** Each has a shape of its own, so that colour is never the only sign. */
export const PRESENCE = {
  available: { label: 'Available', icon: 'pass-filled', colour: 'charts.green' },
  away: { label: 'Away', icon: 'clock', colour: 'charts.yellow' },
  dnd: { label: 'Do not disturb', icon: 'circle-slash', colour: 'charts.red' },
  offline: { label: 'Offline', icon: 'circle-large-outline', colour: 'disabledForeground' },
};
