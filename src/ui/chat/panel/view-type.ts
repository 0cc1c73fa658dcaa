/** The manifest names it too. */
export const VIEW_TYPE = 'mercury.chat';
