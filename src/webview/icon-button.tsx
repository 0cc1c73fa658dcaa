import type { JSX } from 'preact';

const ICONS = {
  reply: 'M6 3.5 2 7.5l4 4M2 7.5h7.5a4.5 4.5 0 0 1 4.5 4.5v1',
  react: 'M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13ZM5.3 9.6a3.1 3.1 0 0 0 5.4 0M6 6v.8M10 6v.8',
  edit: 'm2.5 13.5.7-3.2 8-8 2.5 2.5-8 8ZM9.7 3.8l2.5 2.5',
  retract: 'M2.5 4.5h11M6 4.5v-2h4v2M4 4.5l.6 9h6.8l.6-9',
  close: 'm4 4 8 8M12 4l-8 8',
  attach: 'm13 7.5-5.2 5.2a3.2 3.2 0 0 1-4.5-4.5L8.9 2.6a2.1 2.1 0 0 1 3 3l-5.5 5.5a1 1 0 0 1-1.5-1.5L9.8 4.7',
  upload: 'M8 10.5v-8M4.8 5.7 8 2.5l3.2 3.2M2.5 10v3.5h11V10',
  send: 'm2 2.5 12.5 5.5L2 13.5 3.8 8ZM3.8 8H9',
  invite: 'M6.5 2.5a2.5 2.5 0 1 0 0 5 2.5 2.5 0 0 0 0-5ZM1.5 14a5 4.5 0 0 1 10 0M13 5v4M11 7h4',
  info: 'M8 1.5a6.5 6.5 0 1 0 0 13 6.5 6.5 0 0 0 0-13ZM8 7.3v4M8 4.7v.5',
  locked: 'M3.5 7.5h9v6.5h-9ZM5.3 7.5V5a2.7 2.7 0 0 1 5.4 0v2.5',
  unlocked: 'M3.5 7.5h9v6.5h-9ZM5.3 7.5V4a2.7 2.7 0 0 1 5.3-.7',
};

interface Props {
  readonly icon: keyof typeof ICONS;
  readonly label: string;
  readonly onClick: () => void;
}

export function Icon({ icon }: Pick<Props, 'icon'>): JSX.Element {
  return (
    <svg viewBox="0 0 16 16" aria-hidden="true">
      <path d={ICONS[icon]} />
    </svg>
  );
}

export function IconButton({ icon, label, onClick }: Props): JSX.Element {
  return (
    <button type="button" class="icon" title={label} aria-label={label} onClick={onClick}>
      <Icon icon={icon} />
    </button>
  );
}
