// Finding one's way in canonical JSON text, which is known to be valid and has no white space.
import { Byte } from '../base/ascii.js';

export function isOpener(byte: number): boolean {
  return byte === Byte.OpenBrace || byte === Byte.OpenBracket;
}

export function isCloser(byte: number): boolean {
  return byte === Byte.CloseBrace || byte === Byte.CloseBracket;
}

/** Starts at the opening quote, and returns the place after the closing one. */
export function endOfString(bytes: Buffer, at: number): number {
  for (let byte = bytes[++at]; byte !== Byte.Quote; byte = bytes[++at]) {
    if (byte === Byte.Backslash) at++;
  }
  return at + 1;
}

/** Takes a value inside a container. */
export function endOfValue(bytes: Buffer, at: number): number {
  if (bytes[at] === Byte.Quote) return endOfString(bytes, at);
  if (!isOpener(bytes[at])) {
    while (bytes[at] !== Byte.Comma && !isCloser(bytes[at])) at++;
    return at;
  }
  for (let depth = 0; ;) {
    const byte = bytes[at];
    at = byte === Byte.Quote ? endOfString(bytes, at) : at + 1;
    if (isOpener(byte)) depth++;
    else if (isCloser(byte) && --depth === 0) return at;
  }
}

/** Calls `visit` for every container as it closes, with the number of containers around it. */
export function forEachContainer(
  bytes: Buffer,
  start: number,
  end: number,
  visit: (start: number, end: number, depth: number) => void,
): void {
  const open: number[] = [];
  for (let at = start; at < end;) {
    const byte = bytes[at];
    if (isOpener(byte)) open.push(at);
    else if (isCloser(byte)) visit(open.pop() as number, at + 1, open.length);
    at = byte === Byte.Quote ? endOfString(bytes, at) : at + 1;
  }
}
