import { Byte, isDigit, toLowerCase } from '../base/ascii.js';
import { binaryBytes, binaryText, NO_BYTES } from '../base/bytes.js';
import type { ByteSink } from '../base/sink.js';

/** An argument that the server makes up: bytes, binary text or an integer. */
export type Argument = Buffer | string | number | bigint;

const FIRST_CAPACITY = 16;
const KEPT_CAPACITY = 1024;
/** With its sign, an integer this long is exact as a double. */
const SAFE_INTEGER_CHARACTERS = 15;

/** Reads an integer as Redis does: no plus sign, no leading zero, no spaces. Rounded beyond 2^53. Otherwise NaN. */
export function readInteger(bytes: Buffer, start: number, end: number): number {
  const first = bytes[start] === Byte.Minus ? start + 1 : start;
  if (first >= end || (bytes[first] === Byte.Zero && end > start + 1)) return NaN;
  if (end - start > SAFE_INTEGER_CHARACTERS) return Number(readInt64(bytes, start, end));
  let value = 0;
  for (let at = first; at < end; at++) {
    if (!isDigit(bytes[at])) return NaN;
    value = value * 10 + (bytes[at] - Byte.Zero);
  }
  return first === start ? value : -value;
}

export function readInt64(bytes: Buffer, start: number, end: number): bigint | undefined {
  const text = end - start <= 20 ? binaryText(bytes, start, end) : '';
  if (!/^(0|-?[1-9]\d*)$/.test(text)) return undefined;
  const value = BigInt(text);
  return BigInt.asIntN(64, value) === value ? value : undefined;
}

/** One command, as ranges of a buffer. The decoder reuses both, so `copy` a request to keep it. */
export class Request {
  bytes: Buffer = NO_BYTES;
  count = 0;
  /** Where the whole RESP frame lies. Empty for a request that did not arrive as one. */
  frameStart = 0;
  frameEnd = 0;
  private bounds: number[] = new Array<number>(FIRST_CAPACITY * 2).fill(0);

  static of(args: readonly Argument[]): Request {
    const parts = args.map((arg) => (Buffer.isBuffer(arg) ? arg : binaryBytes(String(arg))));
    const request = new Request();
    request.bytes = Buffer.concat(parts);
    parts.reduce((start, { length }) => {
      request.add(start, start + length);
      return start + length;
    }, 0);
    return request;
  }

  reset(): void {
    this.count = 0;
    if (this.bounds.length > KEPT_CAPACITY * 2) this.bounds.length = FIRST_CAPACITY * 2;
  }

  add(start: number, end: number): void {
    this.bounds[this.count * 2] = start;
    this.bounds[this.count * 2 + 1] = end;
    this.count++;
  }

  /** Follows the bytes when they move within, or to another, buffer. */
  shift(distance: number): void {
    for (let i = 0; i < this.count * 2; i++) this.bounds[i] += distance;
  }

  start(index: number): number {
    return this.bounds[index * 2];
  }

  end(index: number): number {
    return this.bounds[index * 2 + 1];
  }

  length(index: number): number {
    return this.end(index) - this.start(index);
  }

  /** The bytes from the first argument to the last. */
  get size(): number {
    return this.end(this.count - 1) - this.start(0);
  }

  view(index: number): Buffer {
    return this.bytes.subarray(this.start(index), this.end(index));
  }

  /** An argument as binary text, cut to `maxLength`. */
  text(index: number, maxLength = Infinity): string {
    return binaryText(this.bytes, this.start(index), Math.min(this.end(index), this.start(index) + maxLength));
  }

  texts(from: number): string[] {
    return Array.from({ length: this.count - from }, (_, i) => this.text(from + i));
  }

  /** Compares with a lower-case word, in any case. False if there is no such argument. */
  is(index: number, word: string): boolean {
    if (index >= this.count || this.length(index) !== word.length) return false;
    const start = this.start(index);
    for (let i = 0; i < word.length; i++) {
      if (toLowerCase(this.bytes[start + i]) !== word.charCodeAt(i)) return false;
    }
    return true;
  }

  /** Which of these lower-case words an argument is. */
  oneOf<T extends string>(index: number, words: readonly T[]): T | undefined {
    if (index >= this.count) return undefined;
    const length = this.length(index);
    for (const word of words) {
      if (word.length === length && this.is(index, word)) return word;
    }
    return undefined;
  }

  views(from = 0, to = this.count): Buffer[] {
    return Array.from({ length: to - from }, (_, i) => this.view(from + i));
  }

  copy(): Request {
    return Request.of(this.views());
  }

  /** Appends the request as a RESP frame. */
  encode(sink: ByteSink): void {
    if (this.frameEnd > this.frameStart) sink.range(this.bytes, this.frameStart, this.frameEnd);
    else encodeCommand(sink, this.views());
  }
}

export function encodeCommand(sink: ByteSink, args: readonly Argument[]): void {
  sink.text(`*${args.length}\r\n`);
  for (const arg of args) {
    const content = Buffer.isBuffer(arg) ? arg : String(arg);
    sink.text(`$${content.length}\r\n`);
    if (typeof content === 'string') sink.text(content);
    else sink.append(content);
    sink.text('\r\n');
  }
}
