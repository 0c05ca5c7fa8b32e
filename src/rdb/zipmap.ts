// Reads zipmaps, in which Redis packed small hashes before 2.6. Every later version still loads them.
//
//   zipmap:  [ pairs: 1 ][ pair ] ... [ 0xff ]
//   pair:    [ length ][ field ][ length ][ unused: 1 ][ value ][ that many unused bytes ]
//   length:  one byte, or 0xfe and 4
import { Malformed } from './format.js';
import { RdbInput } from './input.js';

/** In place of a count or a length that does not fit its byte. */
const LONG = 0xfe;
const END = 0xff;

/** Gives fields and values in turn. It throws on reaching damage, which may be after the last of them. */
export function* readZipmap(bytes: Buffer): Generator<Buffer, void> {
  const input = RdbInput.of(bytes);
  const lengthAfter = (first: number): number => {
    if (first === END) throw new Malformed('a zipmap ends within a pair');
    return first === LONG ? input.bytes(4).readUInt32LE() : first;
  };
  const declared = input.byte();
  let count = 0;
  for (let first; (first = input.byte()) !== END; count++) {
    yield input.bytes(lengthAfter(first));
    const length = lengthAfter(input.byte());
    const unused = input.byte();
    yield input.bytes(length);
    input.bytes(unused);
  }
  if (input.offset !== bytes.length || (declared !== count && declared !== LONG))
    throw new Malformed('a zipmap has the wrong size');
}
