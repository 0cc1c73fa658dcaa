// In a file of its own, since every watcher of a process shares the patrol.
import assert from 'node:assert/strict';
import { EventEmitter } from 'node:events';
import fs from 'node:fs';
import { test } from 'node:test';
import { FolderWatcher } from '../../src/platform/folder-watcher';
import { onPatrol, patrolNow } from '../../src/platform/patrol';
import { recordingLog, scratch } from '../support/scratch';

const [EXT4, WSL_DRIVE] = [0xef53, 0x01021997];
const onLinux = { skip: process.platform !== 'linux' && 'only Linux names its file systems' };

/** Watches a folder of a disk of that type. `minute` lets one pass, and returns how many rounds it had. */
function patrolOn(t, type, folder = scratch()) {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  t.mock.method(fs, 'statfsSync', () => ({ type }));
  const system = Object.assign(new EventEmitter(), { close() {} });
  const watch = t.mock.method(fs, 'watch', (_folder, _options, listener) => system.on('change', listener));
  const watcher = new FolderWatcher(folder, recordingLog(), () => undefined);
  t.after(() => watcher.dispose());
  watcher.start();
  let rounds = 0;
  watcher.own(onPatrol(() => rounds++));
  const minute = () => {
    rounds = 0;
    for (let second = 0; second < 60; second++) t.mock.timers.tick(1000);
    return rounds;
  };
  return { system, watch, minutes: (count) => Array.from({ length: count }, minute) };
}

test('on a local disk the patrol rests after a quiet minute, until an event or the user comes', onLinux, (t) => {
  const { system, minutes } = patrolOn(t, EXT4);
  assert.deepEqual(minutes(3), [12, 1, 1]);
  system.emit('change', 'change', 'file');
  assert.deepEqual(minutes(2), [12, 1]);
  patrolNow();
  assert.deepEqual(minutes(2), [12, 1]);
});

test('it does not rest on a disk that may send no events', (t) => {
  assert.deepEqual(patrolOn(t, WSL_DRIVE).minutes(3), [12, 12, 12]);
});

test('it does not rest while a folder is missing', (t) => {
  assert.deepEqual(patrolOn(t, EXT4, `${scratch()}/missing`).minutes(3), [12, 12, 12]);
});

test('it wakes when a watch ends, and does not rest while a new one is refused', onLinux, (t) => {
  const { system, watch, minutes } = patrolOn(t, EXT4);
  minutes(2);
  watch.mock.mockImplementation(() => {
    throw Object.assign(new Error('limit'), { code: 'ENOSPC' });
  });
  system.emit('error', new Error('gone'));
  assert.deepEqual(minutes(3), [12, 12, 12]);
});
