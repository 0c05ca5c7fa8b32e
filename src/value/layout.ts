// Lays compact JSON text out with the INDENT, NEWLINE and SPACE of JSON.GET. Nothing here touches the store.
import { Byte } from '../base/ascii.js';
import { MAX_VALUE_BYTES } from '../base/limits.js';
import type { ByteSink } from '../base/sink.js';
import { replyTooLarge } from '../resp/writer.js';
import { kernelFor } from './kernels.js';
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

function laidOutLength(text: Buffer, { indent, newline, space }: Layout): number {
  let length = text.length;
  forEachGap(
    text,
    (_, depth) => (length += depth === AFTER_COLON ? space.length : newline.length + depth * indent.length),
  );
  return length;
}

/** What the kernel does, without it. */
export function appendLaidOut(sink: ByteSink, text: Buffer, { indent, newline, space }: Layout): void {
  let copied = 0;
  forEachGap(text, (at, depth) => {
    sink.range(text, copied, at);
    copied = at;
    sink.append(depth === AFTER_COLON ? space : newline);
    for (let level = 0; level < depth && indent.length > 0; level++) sink.append(indent);
  });
  sink.range(text, copied, text.length);
}

/** Lays out the text that a reply has from `start` on. */
export function layOut(reply: ByteSink, start: number, layout: Layout): void {
  const kernel = kernelFor(reply.length - start);
  if (kernel?.layOut(reply.bytes, start, reply.length, [layout.indent, layout.newline, layout.space])) {
    reply.length = start;
    return reply.range(kernel.memory, kernel.start, kernel.end);
  }
  const compact = Buffer.from(reply.view().subarray(start));
  const length = laidOutLength(compact, layout);
  if (length > MAX_VALUE_BYTES) throw replyTooLarge();
  reply.length = start;
  reply.reserve(length);
  appendLaidOut(reply, compact, layout);
}
