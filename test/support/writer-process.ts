// Writes until it is killed, and prints a dot for each write that has returned.
import { writeSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import * as v from 'valibot';
import { Document } from '../../src/store/document';
import { StoreFolder } from '../../src/store/folder';
import { Journal } from '../../src/store/journal';

const [path, name] = process.argv.slice(2);
const folder = new StoreFolder(path, { info() {}, problem() {} });
const document = new Document(folder, {
  name: 'count.json',
  version: 1,
  schema: v.object({ count: v.number() }),
  empty: { count: 0 },
});
const journal = new Journal(folder.file('lines.jsonl'), 'test', { version: 1, schema: v.string() }, folder.log);
for (let index = 0; ; index++) {
  await journal.append(() => [`${name}${index}`]);
  await document.update(({ count }) => ({ count: count + 1 }));
  writeSync(1, '.');
  await sleep(1);
}
