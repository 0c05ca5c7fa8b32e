// The kernel, in AssemblyScript: rewrites JSON text in canonical form, or declines.
// It declines invalid text and repeated names. value/canonical.ts handles those, and defines the right output.
import { Byte } from '../../base/ascii';
import { Cursor } from './cursor';
import { Names } from './names';
import { copyNumber } from './numbers';
import { copyString } from './strings';

export { findItem, findMember, listChildren } from './children';
export { findContainers } from './containers';
export { layOut } from './layout';
export { merge } from './merge';
export { runPath } from './paths';
export { forgetEnds } from './skip';

const DECLINED = -1;
const TRUE: u32 = 0x65757274;
const NULL: u32 = 0x6c6c756e;
const ALSE: u32 = 0x65736c61;

let depthLimit = 0;

export function configure(seed: u32, maxDepth: i32): void {
  Names.seed = <u64>seed * 0x100000001;
  depthLimit = maxDepth;
}

/**
 * Returns the depth of the value, or -1. Stores the length of the output in the four bytes before it.
 * `stack` is room for the names' hashes.
 */
export function canonicalize(input: usize, length: usize, output: usize, stack: usize): i32 {
  store<u8>(input + length, 0);
  Cursor.input = input;
  Cursor.output = output;
  Names.top = stack;
  const depth = copyValue(0);
  peek();
  store<usize>(output - 4, Cursor.output - output);
  return Cursor.input == input + length ? depth : DECLINED;
}

/** Skips white space and returns the byte after it. */
function peek(): i32 {
  const byte = <i32>load<u8>(Cursor.input);
  return byte > Byte.Space ? byte : skipBlanks();
}

function skipBlanks(): i32 {
  let at = Cursor.input;
  while (true) {
    const chunk = v128.load(at);
    const spaces = v128.or(i8x16.eq(chunk, i8x16.splat(<i8>Byte.Space)), i8x16.eq(chunk, i8x16.splat(<i8>Byte.Tab)));
    const breaks = v128.or(
      i8x16.eq(chunk, i8x16.splat(<i8>Byte.LineFeed)),
      i8x16.eq(chunk, i8x16.splat(<i8>Byte.CarriageReturn)),
    );
    const blanks = ctz(~i8x16.bitmask(v128.or(spaces, breaks)));
    at += blanks;
    if (blanks < 16) {
      Cursor.input = at;
      return load<u8>(at);
    }
  }
}

function copyByte(byte: i32): void {
  store<u8>(Cursor.output++, byte);
  Cursor.input++;
}

function copyWord(expected: u32): bool {
  store<u32>(Cursor.output, expected);
  Cursor.output += 4;
  Cursor.input += 4;
  return load<u32>(Cursor.input - 4) == expected;
}

/** `depth` containers are open around the value. Returns the greatest depth within it. */
function copyValue(depth: i32): i32 {
  const byte = inline.always(peek());
  if (byte == Byte.Quote) return inline.always(copyString()) ? depth : DECLINED;
  if (byte <= Byte.Nine) return copyNumber() ? depth : DECLINED;
  if (byte == Byte.OpenBrace || byte == Byte.OpenBracket) return copyContainer(byte, depth + 1);
  if (byte == Byte.LowerF) copyByte(byte);
  return copyWord(byte == Byte.LowerT ? TRUE : byte == Byte.LowerF ? ALSE : NULL) ? depth : DECLINED;
}

function copyContainer(opener: i32, depth: i32): i32 {
  if (depth > depthLimit) return DECLINED;
  const closer = opener == Byte.OpenBrace ? Byte.CloseBrace : Byte.CloseBracket;
  const firstName = Names.top;
  let deepest = depth;
  copyByte(opener);
  if (inline.always(peek()) != closer) {
    while (true) {
      if (opener == Byte.OpenBrace && !copyName()) return DECLINED;
      const reached = inline.always(copyValue(depth));
      if (reached == DECLINED) return DECLINED;
      deepest = max(deepest, reached);
      const byte = inline.always(peek());
      if (byte == closer) break;
      if (byte != Byte.Comma) return DECLINED;
      copyByte(byte);
    }
  }
  copyByte(closer);
  return Names.popDistinct(firstName) ? deepest : DECLINED;
}

function copyName(): bool {
  const start = Cursor.output + 1;
  if (inline.always(peek()) != Byte.Quote || !inline.always(copyString())) return false;
  Names.push(start, Cursor.output);
  if (inline.always(peek()) != Byte.Colon) return false;
  copyByte(Byte.Colon);
  return true;
}
