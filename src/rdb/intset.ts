// Reads intsets, in which Redis packs small sets of integers.
//
//   intset:  [ bytes of each integer: 4 ][ count: 4 ][ integer ] ...      in ascending order
import { binaryBytes } from '../base/bytes.js';
import { Malformed } from './format.js';

const HEADER_BYTES = 8;
const WIDTHS = [2, 4, 8];

/** Gives the integers as text. It throws on reaching damage. */
export function* readIntset(bytes: Buffer): Generator<Buffer, void> {
  const width = bytes.length < HEADER_BYTES ? 0 : bytes.readUInt32LE(0);
  if (!WIDTHS.includes(width) || bytes.length !== HEADER_BYTES + width * bytes.readUInt32LE(4))
    throw new Malformed('an intset has the wrong size');
  let last: number | bigint = -Infinity;
  for (let at = HEADER_BYTES; at < bytes.length; at += width) {
    const value = width === 8 ? bytes.readBigInt64LE(at) : bytes.readIntLE(at, width);
    if (value <= last) throw new Malformed('an intset is out of order');
    last = value;
    yield binaryBytes(String(value));
  }
}
