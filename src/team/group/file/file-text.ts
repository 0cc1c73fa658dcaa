// The bytes of the group file, in whichever encoding an editor or a shell saved them.

export interface FileText {
  readonly text: string;
  /** Gives changed text the encoding that the file had. */
  readonly encode: (text: string) => Buffer;
}

export function decodeFile(bytes: Buffer): FileText {
  const [first, second] = bytes;
  const isBigEndian = (first === 0xfe && second === 0xff) || first === 0;
  const isUtf16 = isBigEndian || (first === 0xff && second === 0xfe) || second === 0;
  const ordered = (data: Buffer): Buffer =>
    isBigEndian ? Buffer.from(data.subarray(0, data.length & ~1)).swap16() : data;
  const whole = ordered(bytes).toString(isUtf16 ? 'utf16le' : 'utf8');
  const mark = whole.startsWith('\ufeff') ? '\ufeff' : '';
  return {
    text: whole.slice(mark.length),
    encode: (text) => ordered(Buffer.from(mark + text, isUtf16 ? 'utf16le' : 'utf8')),
  };
}
