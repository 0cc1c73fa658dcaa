import * as v from 'valibot';
import { listFolder } from '../platform/files';
import { Document } from '../store/document';
import type { StoreFolder } from '../store/folder';
import { RADAR_LEVELS, type RadarLevel } from '../team/radar/shared-work';

export type RadarChoice = Document<{ level: RadarLevel }>;

const NAME = 'command-line.json';

/** The level that `mercury join` showed, which `mercury watch` keeps to. The editor has a setting of its own. */
export function openRadarChoice(folder: StoreFolder): RadarChoice {
  // A choice that cannot be read, or was set aside as damaged, may have been to share nothing.
  const wasMade = listFolder(folder.path).some(({ name }) => name.startsWith(NAME));
  return new Document(folder, {
    name: NAME,
    version: 1,
    schema: v.object({ level: v.picklist(RADAR_LEVELS) }),
    empty: { level: wasMade ? 'off' : 'lines' },
  });
}
