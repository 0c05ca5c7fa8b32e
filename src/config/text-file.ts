// Reads the small files of settings and secrets, however an editor has saved them.
import { readFileSync } from 'node:fs';
import { messageOf } from '../base/errors.js';
import { InvalidValue } from './types.js';

/** The text starts with ASCII or a byte-order mark, so a zero byte gives UTF-16 away too. */
function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff || bytes[1] === 0) return 'utf-16le';
  return bytes[0] === 0xfe || bytes[0] === 0 ? 'utf-16be' : 'utf-8';
}

/** Stands where the bytes are not valid in the file's encoding. */
export const UNDECODED = '\ufffd';

export function readLines(path: string | number): string[] {
  const bytes = readFileSync(path);
  return new TextDecoder(encodingOf(bytes))
    .decode(bytes)
    .replace(/[\r\n]+$/, '')
    .split(/\r\n|\r|\n/);
}

/** No message shows the content. An empty file is refused, since an empty password would leave the server open. */
export function readSecret(path: string): string {
  let lines: string[];
  try {
    lines = readLines(path).filter((line) => line.trim() !== '');
  } catch (error) {
    throw new InvalidValue(messageOf(error));
  }
  if (lines.length === 0) throw new InvalidValue(`${path} is empty`);
  if (lines.length > 1) throw new InvalidValue(`${path} has more than one line`);
  // As Windows's echo leaves one. Whether it is meant cannot be told.
  if (lines[0] !== lines[0].trim()) throw new InvalidValue(`${path} has a space before or after the secret`);
  if (lines[0].includes(UNDECODED)) throw new InvalidValue(`${path} is not UTF-8`);
  return lines[0];
}
