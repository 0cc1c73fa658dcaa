import { mkdirSync, writeFileSync } from 'node:fs';
import path from 'node:path';
import { run } from '../lib/processes.mjs';

const CART = `export interface Line {
  name: string;
  price: number;
  quantity: number;
}

export const TAX_RATE = 0.2;

export function subtotal(lines: Line[]): number {
  return lines.reduce((sum, line) => sum + line.price * line.quantity, 0);
}

export function total(lines: Line[]): number {
  return subtotal(lines) * (1 + TAX_RATE);
}
`;

const README = `# Shop: a sample for trying Mercury

Your teammate here is a demo bot. It is a program, with a clone of its own.

1. Open the Mercury view, click the bot, and write "help".
2. Open src/cart.ts. The gutter marks a line that the bot has changed on a pushed branch, which you have not fetched. Edit it to see a conflict coming.
3. Commit something. The bot tells you what it heard.
`;

/** An origin, and a clone for each member. Returns the clones' folders. */
export function makeSample(folder, members) {
  const origin = path.join(folder, 'origin', 'shop.git');
  mkdirSync(origin, { recursive: true });
  const git = (cwd, ...args) => run('git', args, { cwd, stdio: 'pipe' });
  git(origin, 'init', '--bare', '--initial-branch=main');
  return members.map(({ address, name }, index) => {
    const clone = path.join(folder, address.split('@')[0], 'shop');
    git(folder, 'clone', origin, clone);
    for (const entry of Object.entries({
      'user.name': name,
      'user.email': address,
      'commit.gpgsign': 'false',
      'pull.rebase': 'true',
    }))
      git(clone, 'config', ...entry);
    if (index > 0) return clone;
    const files = {
      'README.md': README,
      'src/cart.ts': CART,
      'src/shipping.ts': 'export const FLAT_RATE = 4.9;\n',
      '.mercury.json': `${JSON.stringify({ version: 1, project: 'shop', members }, null, 2)}\n`,
    };
    mkdirSync(path.join(clone, 'src'));
    for (const [file, text] of Object.entries(files)) writeFileSync(path.join(clone, file), text);
    git(clone, 'symbolic-ref', 'HEAD', 'refs/heads/main');
    git(clone, 'add', '.');
    git(clone, 'commit', '-m', 'Start the shop');
    git(clone, 'push', '-u', 'origin', 'main');
    return clone;
  });
}
