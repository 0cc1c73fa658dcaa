import { test } from 'node:test';
import { SEALED } from '../support/encryption';
import { survive } from '../support/fault-run';
import { useServer } from '../support/servers';

const server = useServer();

test('1,000 sealed events survive the same faults, with two processes on each device and kills on both sides', (t) =>
  survive(t, server, 1000, SEALED));
