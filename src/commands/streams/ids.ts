// Reads the IDs among a command's arguments.
import { Byte } from '../../base/ascii.js';
import { binaryText } from '../../base/bytes.js';
import { ReplyError } from '../../base/errors.js';
import { idAfter, idBefore, MAX_ID, MAX_PART, MIN_ID, type StreamId } from '../../collections/stream/id.js';
import { exact, type Exact } from '../../rdb/listpack.js';
import { readInteger, type Request } from '../../resp/request.js';

const MAX_ID_BYTES = 127;

export function invalidId(): ReplyError {
  return new ReplyError('ERR Invalid stream ID specified as stream command argument');
}

/** Redis takes what C's strtoull does, unless it is a plain negative integer. */
function parsePart(bytes: Buffer, start: number, end: number): Exact | undefined {
  const plain = readInteger(bytes, start, end);
  if (plain < 0) return undefined;
  if (Number.isSafeInteger(plain)) return plain;
  const [, sign, digits] = /^[ \t-\r]*([+-]?)(\d+)$/.exec(binaryText(bytes, start, end)) ?? [];
  if (!digits || BigInt(digits) > MAX_PART) return undefined;
  return exact(BigInt.asUintN(64, BigInt(sign + digits)));
}

export function parseId(bytes: Buffer, start: number, end: number, absentSeq: Exact = 0): StreamId | undefined {
  if (end - start > MAX_ID_BYTES) return undefined;
  let dash = start;
  while (dash < end && bytes[dash] !== Byte.Minus) dash++;
  const ms = parsePart(bytes, start, dash);
  const seq = dash === end ? absentSeq : parsePart(bytes, dash + 1, end);
  return ms === undefined || seq === undefined ? undefined : { ms, seq };
}

export function readId(args: Request, index: number, absentSeq: Exact = 0, skipped = 0): StreamId {
  const id = parseId(args.bytes, args.start(index) + skipped, args.end(index), absentSeq);
  if (!id) throw invalidId();
  return id;
}

/** All arguments from one on. */
export function readIds(args: Request, first: number): StreamId[] {
  const ids: StreamId[] = [];
  for (let i = first; i < args.count; i++) ids.push(readId(args, i));
  return ids;
}

/** An ID, or `-` or `+` for the least and the greatest. */
export function readIdOrEnd(args: Request, index: number, absentSeq: Exact = 0): StreamId {
  return args.is(index, '-') ? MIN_ID : args.is(index, '+') ? MAX_ID : readId(args, index, absentSeq);
}

/** One end of a range. After `(`, the ID itself is left out. */
export function readBound(args: Request, index: number, end: 'start' | 'end'): StreamId {
  const absentSeq = end === 'start' ? 0 : MAX_PART;
  if (args.length(index) < 2 || args.bytes[args.start(index)] !== Byte.OpenParen)
    return readIdOrEnd(args, index, absentSeq);
  const id = (end === 'start' ? idAfter : idBefore)(readId(args, index, absentSeq, 1));
  if (!id) throw new ReplyError(`ERR invalid ${end} ID for the interval`);
  return id;
}
