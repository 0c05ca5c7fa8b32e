// Turns files, folders and standard input into records.
import { createReadStream, readdirSync, statSync } from 'node:fs';
import { basename, join, sep } from 'node:path';
import { Byte } from '../base/ascii.js';
import { codeOf, messageOf, OperatorError } from '../base/errors.js';
import { MIB } from '../base/limits.js';
import { ByteSink } from '../base/sink.js';
import { JsonError, writeCanonical } from '../value/canonical.js';
import { kernelFor } from '../value/kernels.js';
import { membersOf, stringOf, trim } from './members.js';
import { fromMembers, isExported, type Item, type KeyRecord } from './record.js';
import { items, lines, normalized, peek, UnreadableText, whole, type Piece } from './text.js';

const DATA_FILE = /\.(json|jsonl|ndjson)$/i;
const LINES_FILE = /\.(jsonl|ndjson)$/i;

export interface Naming {
  readonly key?: string;
  readonly keyField?: string;
}

function checkJson(text: Buffer): void {
  if ((kernelFor(text.length)?.canonicalize(text, 0, text.length) ?? -1) < 0) writeCanonical(new ByteSink(), text);
}

function keyFrom(members: ReadonlyMap<string, Buffer> | undefined, field: string): string {
  if (!members) throw new Error(`it is not an object, so it has no "${field}"`);
  const text = members.get(field);
  if (!text) throw new Error(`it has no member "${field}"`);
  const key = stringOf(text) ?? (/^-?\d/.test(text.toString()) ? text.toString() : '');
  if (key === '') throw new Error(`"${field}" must be a number or a string that is not empty`);
  return key;
}

function toRecord(text: Buffer, origin: string, { key, keyField }: Naming, defaultKey: string | undefined): KeyRecord {
  const members = key === undefined ? membersOf(text) : undefined;
  if (members && keyField === undefined && isExported(members)) {
    const record = fromMembers(members, origin);
    if (record.type === 'json') checkJson(record.value);
    return record;
  }
  checkJson(text);
  const name = key ?? (keyField === undefined ? defaultKey : keyFrom(members, keyField));
  if (name === undefined)
    throw new Error('it is not a line of an export; say which member is its key with --key-field, or give --key');
  return { origin, key: Buffer.from(name), type: 'json', value: text, isComplete: false };
}

function toItem({ text, line, item }: Piece, source: string, naming: Naming, defaultKey: string | undefined): Item {
  const place = (linesIn = 0): string => `${source} line ${line + linesIn}${item ? `, item ${item}` : ''}`;
  if (!text) return { problem: `${place()}: it is missing` };
  try {
    return toRecord(text, place(), naming, defaultKey);
  } catch (error) {
    if (!(error instanceof JsonError)) return { problem: `${place()}: ${messageOf(error)}` };
    const hint = error.reason === 'invalid unicode code point' ? '; save the file as UTF-8' : '';
    return { problem: `${place(error.line - 1)}: ${error.reason} at column ${error.column}${hint}` };
  }
}

/** In one document, an object at the start of the second line would have to follow a colon or a bracket. */
function looksLikeLines(head: Buffer): boolean {
  return /^\s*\{[^\n]*[^\s:[,]\s*\n[ \t]*\{/.test(
    head
      .toString('latin1')
      .replace(/[ \t]+/g, ' ')
      .replace(/\n\s+/g, '\n'),
  );
}

/** Without a default key, a text that could be one document or one line is a line. */
async function* readStream(
  raw: AsyncIterable<Buffer>,
  source: string,
  naming: Naming,
  defaultKey?: string,
): AsyncGenerator<Item, void> {
  try {
    const [head, stream] = await peek(normalized(raw), 4 * MIB);
    const start = trim(head);
    const isOneLine = !start.includes(Byte.LineFeed);
    const isArray = naming.keyField !== undefined && start[0] === Byte.OpenBracket && !LINES_FILE.test(source);
    const isUnnamed = defaultKey === undefined && (isOneLine || naming.keyField === undefined);
    const isLines = naming.key === undefined && (LINES_FILE.test(source) || looksLikeLines(head) || isUnnamed);
    for await (const piece of (isArray ? items : isLines ? lines : whole)(stream)) {
      yield toItem(piece, source, naming, isLines ? undefined : defaultKey);
    }
  } catch (error) {
    if (!(error instanceof UnreadableText) && !codeOf(error)) throw error;
    yield { problem: `${source}${messageOf(error).startsWith('line ') ? '' : ':'} ${messageOf(error)}` };
  }
}

function readFile(path: string, name: string, naming: Naming): AsyncGenerator<Item, void> {
  const defaultKey = /\.json$/i.test(name) ? name.slice(0, -'.json'.length).replaceAll(sep, '/') : undefined;
  return readStream(createReadStream(path), path, naming, defaultKey);
}

/** In a folder, a document's key is its path within it. Hidden files, such as the ._ files of macOS, are left out. */
export async function* readPath(path: string, naming: Naming): AsyncGenerator<Item, void> {
  if (path === '-') return yield* readStream(process.stdin, 'standard input', naming);
  const stats = statSync(path, { throwIfNoEntry: false });
  if (!stats) throw new OperatorError(`there is no file or folder ${path}`);
  if (!stats.isDirectory()) return yield* readFile(path, basename(path), naming);

  if (naming.key !== undefined) throw new OperatorError('--key names one document, so it cannot be used with a folder');
  const names = readdirSync(path, { recursive: true, encoding: 'utf8' })
    .filter((name) => DATA_FILE.test(name) && !name.split(sep).some((part) => part.startsWith('.')))
    .sort();
  if (names.length === 0) throw new OperatorError(`${path} has no .json, .jsonl or .ndjson files`);
  for (const name of names) yield* readFile(join(path, name), name, naming);
}
