// Reads ziplists, in which Redis packed small collections before 7.0.
//
//   ziplist:  [ size in bytes: 4 ][ where the last entry starts: 4 ][ entries: 2 ][ entry ] ... [ 0xff ]
//   entry:    [ size of the one before: 1, or 0xfe and 4 ][ code, with a small integer or length ][ the rest ]
import { binaryBytes } from '../base/bytes.js';
import { Malformed } from './format.js';
import { RdbInput } from './input.js';

const HEADER_BYTES = 10;
const UNKNOWN_COUNT = 0xffff;
const LONG_SIZE = 0xfe;
const END = 0xff;

const enum Code {
  Text14 = 0x40,
  Text32 = 0x80,
  Int16 = 0xc0,
  Int32 = 0xd0,
  Int64 = 0xe0,
  Int24 = 0xf0,
  Zero = 0xf1,
  Twelve = 0xfd,
  Int8 = 0xfe,
}

const INTEGER_BYTES = new Map([Code.Int8, Code.Int16, Code.Int24, Code.Int32].map((code, i) => [code, i + 1]));

function readContent(input: RdbInput): Buffer {
  const code: Code = input.byte();
  if (code < Code.Text14) return input.bytes(code);
  if (code < Code.Text32) return input.bytes(((code - Code.Text14) << 8) | input.byte());
  if (code === Code.Text32) return input.bytes(input.bytes(4).readUInt32BE());
  if (code >= Code.Zero && code <= Code.Twelve) return binaryBytes(String(code - Code.Zero));
  if (code === Code.Int64) return binaryBytes(String(input.bytes(8).readBigInt64LE()));
  const width = INTEGER_BYTES.get(code);
  if (width === undefined) throw new Malformed('a ziplist has an unknown kind of entry');
  return binaryBytes(String(input.bytes(width).readIntLE(0, width)));
}

/** Gives the entries as text. It throws on reaching damage, which may be after the last of them. */
export function* readZiplist(bytes: Buffer): Generator<Buffer, void> {
  const input = RdbInput.of(bytes);
  const header = input.bytes(HEADER_BYTES);
  let last = HEADER_BYTES;
  let count = 0;
  for (let first; (first = input.byte()) !== END; count++) {
    const start = input.offset - 1;
    const sizeBefore = first === LONG_SIZE ? input.bytes(4).readUInt32LE() : first;
    if (sizeBefore !== start - last) throw new Malformed('a ziplist is damaged');
    last = start;
    yield readContent(input);
  }
  if (input.offset !== bytes.length || header.readUInt32LE(0) !== bytes.length || header.readUInt32LE(4) !== last)
    throw new Malformed('a ziplist has the wrong size');
  if (![count, UNKNOWN_COUNT].includes(header.readUInt16LE(8))) throw new Malformed('a ziplist has the wrong count');
}
