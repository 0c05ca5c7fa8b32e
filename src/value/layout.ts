// Lays compact JSON text out with the INDENT, NEWLINE and SPACE of JSON.GET. Nothing here touches the store.
import { Byte } from '../base/ascii.js';
import type { ByteSink } from '../base/sink.js';
import { endOfString, isCloser, isOpener } from './packed.js';

export interface Layout {
  indent: Buffer;
  newline: Buffer;
  space: Buffer;
}

/** Stands for the gap after a colon, where the other gaps have a depth. */
const AFTER_COLON = -1;

function forEachGap(text: Buffer, visit: (at: number, depth: number) => void): void {
  let depth = 0;
  for (let at = 0; at < text.length;) {
    const byte = text[at];
    at = byte === Byte.Quote ? endOfString(text, at) : at + 1;
    if (isOpener(byte)) {
      if (isCloser(text[at])) at++;
      else visit(at, ++depth);
    } else if (isCloser(byte)) visit(at - 1, --depth);
    else if (byte === Byte.Comma) visit(at, depth);
    else if (byte === Byte.Colon) visit(at, AFTER_COLON);
  }
}

export function laidOutLength(text: Buffer, { indent, newline, space }: Layout): number {
  let length = text.length;
  forEachGap(
    text,
    (_, depth) => (length += depth === AFTER_COLON ? space.length : newline.length + depth * indent.length),
  );
  return length;
}

export function layOut(sink: ByteSink, text: Buffer, { indent, newline, space }: Layout): void {
  let copied = 0;
  forEachGap(text, (at, depth) => {
    sink.range(text, copied, at);
    copied = at;
    sink.append(depth === AFTER_COLON ? space : newline);
    for (let level = 0; level < depth && indent.length > 0; level++) sink.append(indent);
  });
  sink.range(text, copied, text.length);
}
