import * as v from 'valibot';
import type { DocumentFormat } from '../store/document';
import { RADAR_LEVELS, type RadarLevel } from '../team/radar/shared-work';

/** The level that `mercury join` showed, which `mercury watch` keeps to. The editor has a setting of its own. */
export const RADAR_CHOICE: DocumentFormat<{ level: RadarLevel }> = {
  name: 'command-line.json',
  version: 1,
  schema: v.object({ level: v.picklist(RADAR_LEVELS) }),
  empty: { level: 'lines' },
};
