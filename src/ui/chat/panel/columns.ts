// Which editor group gets a chat, and which gets code, so that neither covers the other. Pure.

export interface EditorGroup<Column> {
  readonly column: Column;
  readonly isActive: boolean;
  readonly shows: 'chat' | 'other' | 'nothing';
  /** In front, or behind another tab. */
  readonly holdsChat: boolean;
}

/** Undefined asks for the group beside the active one. `own` is the column in which the chat's tab is now. */
export function columnForChat<Column>(groups: readonly EditorGroup<Column>[], own?: Column): Column | undefined {
  const free = groups.filter(({ isActive, shows }) => !(isActive && shows === 'other'));
  const chosen =
    free.find(({ column, shows }) => column === own && shows === 'chat') ??
    free.findLast(({ shows }) => shows === 'chat') ??
    free.findLast(({ holdsChat }) => holdsChat) ??
    free.findLast(({ shows }) => shows === 'nothing');
  return chosen?.column;
}

/** Undefined asks for the group beside the active one. */
export function columnForCode<Column>(groups: readonly EditorGroup<Column>[]): Column | undefined {
  const free = groups.filter(({ shows }) => shows !== 'chat');
  return (free.find(({ isActive }) => isActive) ?? free[0])?.column;
}
