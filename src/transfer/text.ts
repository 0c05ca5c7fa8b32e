// Reads a file as people and their tools save it, and cuts it into the texts of its records. All of it streams.
import { Byte, isBlank } from '../base/ascii.js';
import { Nesting, trim } from './members.js';

const UTF8_BOM = Buffer.from([0xef, 0xbb, 0xbf]);
const GZIP_MAGIC = 0x1f8b;
const RDB_MAGIC = 'REDIS0';

/** The text of one record, and the line on which it starts. */
export interface Piece {
  /** Absent where an array has a comma with nothing before it. */
  readonly text: Buffer | undefined;
  readonly line: number;
  /** Its number, from 1, if it is an item of an array. Many may share a line. */
  readonly item?: number;
}

/** Reading cannot go on. */
export class UnreadableText extends Error {}

/** Returns the start of a stream, at least `bytes` long if it has that many, and the whole stream again. */
export async function peek(stream: AsyncIterable<Buffer>, bytes: number): Promise<[Buffer, AsyncIterable<Buffer>]> {
  const iterator = stream[Symbol.asyncIterator]();
  const chunks: Buffer[] = [];
  for (let size = 0; size < bytes;) {
    const next = await iterator.next();
    if (next.done) break;
    size += chunks[chunks.push(next.value) - 1].length;
  }
  const head = Buffer.concat(chunks);
  async function* whole(): AsyncGenerator<Buffer> {
    yield head;
    yield* { [Symbol.asyncIterator]: () => iterator };
  }
  return [head, whole()];
}

/** JSON starts with ASCII, so zero bytes give UTF-16 away even without a mark. */
function wideEncodingOf(head: Buffer): string | undefined {
  if (head.length < 2) return undefined;
  const mark = head.readUInt16BE();
  if (mark === GZIP_MAGIC) throw new UnreadableText('it is compressed; pipe it through gunzip');
  if (head.toString('latin1', 0, RDB_MAGIC.length) === RDB_MAGIC)
    throw new UnreadableText('it is an RDB file; name it dump.rdb, and start a server on its directory with --dir');
  if (mark === 0 || (head[2] === 0 && head[3] === 0))
    throw new UnreadableText('it is UTF-32 or binary; save it as UTF-8');
  return mark === 0xfffe || head[1] === 0 ? 'utf-16le' : mark === 0xfeff || head[0] === 0 ? 'utf-16be' : undefined;
}

/** UTF-8 without a byte-order mark, and with every line ending as a line feed. */
export async function* normalized(source: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const [head, stream] = await peek(source, RDB_MAGIC.length);
  const encoding = wideEncodingOf(head);
  const decoder = encoding && new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return decoder ? Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined })) : (chunk ?? Buffer.alloc(0));
    } catch {
      throw new UnreadableText(`it starts as ${encoding?.toUpperCase()}, but is not valid as such`);
    }
  };
  let skipped = head.subarray(0, 3).equals(UTF8_BOM) ? 3 : 0;
  let endedInReturn = false;
  for await (const raw of stream) {
    const decoded = decode(raw.subarray(skipped));
    skipped = 0;
    if (decoded.length === 0) continue;
    const chunk = decoded.subarray(Number(endedInReturn && decoded[0] === Byte.LineFeed));
    endedInReturn = decoded.at(-1) === Byte.CarriageReturn;
    yield chunk.includes(Byte.CarriageReturn)
      ? Buffer.from(chunk.toString('latin1').replace(/\r\n?/g, '\n'), 'latin1')
      : chunk;
  }
  decode();
}

export async function* whole(stream: AsyncIterable<Buffer>): AsyncGenerator<Piece> {
  const [text] = await peek(stream, Infinity);
  yield { text, line: 1 };
}

/** The lines that are not blank. Files that were joined may have a byte-order mark on any of them. */
export async function* lines(stream: AsyncIterable<Buffer>): AsyncGenerator<Piece> {
  let parts: Buffer[] = [];
  let line = 0;
  const finish = (): Piece[] => {
    const text = Buffer.concat(parts);
    parts = [];
    line++;
    const content = text.subarray(text.subarray(0, 3).equals(UTF8_BOM) ? 3 : 0);
    return trim(content).length > 0 ? [{ text: content, line }] : [];
  };
  for await (const chunk of stream) {
    let start = 0;
    for (let end; (end = chunk.indexOf(Byte.LineFeed, start)) >= 0; start = end + 1) {
      parts.push(chunk.subarray(start, end));
      yield* finish();
    }
    parts.push(chunk.subarray(start));
  }
  yield* finish();
}

/** The items of the array that the text is. */
export async function* items(stream: AsyncIterable<Buffer>): AsyncGenerator<Piece> {
  const nesting = new Nesting();
  let parts: Buffer[] = [];
  let line = 1;
  /** Where the present item starts, or 0 between items. */
  let itemLine = 0;
  let item = 1;
  let state: 'before' | 'inside' | 'after' = 'before';
  for await (const chunk of stream) {
    let start = 0;
    for (let at = 0; at < chunk.length; at++) {
      const byte = chunk[at];
      const isStructure = nesting.pass(byte);
      if (byte === Byte.LineFeed) line++;
      if (isBlank(byte)) continue;
      if (state === 'after') throw new UnreadableText(`line ${line}: more follows the array`);
      if (state === 'before') {
        state = 'inside';
      } else if (isStructure && (nesting.depth === 0 || (nesting.depth === 1 && byte === Byte.Comma))) {
        if (itemLine > 0)
          yield { text: Buffer.concat([...parts, chunk.subarray(start, at)]), line: itemLine, item: item++ };
        else if (byte === Byte.Comma) yield { text: undefined, line, item: item++ };
        [parts, itemLine] = [[], 0];
        if (nesting.depth === 0) state = 'after';
      } else if (itemLine === 0) {
        [start, itemLine] = [at, line];
      }
    }
    if (itemLine > 0) parts.push(chunk.subarray(start));
  }
  if (state !== 'after') throw new UnreadableText(`line ${itemLine || line}: the file ends within the array`);
}
