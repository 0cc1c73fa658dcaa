import type { GroupFile } from '../../team/group/file/file-reader';

/** The reader and its JSON parser are loaded on first use, which keeps them out of the editor's start-up. */
export async function readGroupText(text: string, folderName: string): Promise<GroupFile> {
  const { readGroupFile } = await import(/* webpackChunkName: "project" */ '../../team/group/file/file-reader');
  return readGroupFile(text, folderName);
}
