// What all JSON commands have in common: find the document, resolve the path, and answer in the path's shape.
// A JSONPath gets one answer for each match, null where the match has the wrong type. A legacy path gets one answer.
import { ReplyError } from '../../base/errors.js';
import { MAX_VALUE_BYTES } from '../../base/limits.js';
import { keyAt } from '../../core/command-spec.js';
import type { Call } from '../../dispatch/call.js';
import { memoryIsFull } from '../../dispatch/guards.js';
import { keyEvent, type KeyEvent } from '../../keyspace/changes.js';
import { NO_ENTRY, valueOf, type Entry } from '../../keyspace/database.js';
import type { Matches } from '../../path/nodes.js';
import { parsePath, startsAsJsonPath } from '../../path/parser.js';
import type { Plan } from '../../path/plan.js';
import { PathSyntaxError } from '../../path/scanner.js';
import { JsonError } from '../../value/canonical.js';
import { BYTES_PER_STEP } from '../../value/compare.js';
import { weightOf } from '../../value/measure.js';
import type { FloatType } from '../../value/narrow-floats.js';
import { putParsed } from '../../value/parse.js';
import { printedLength } from '../../value/print.js';
import { temporary } from '../../value/temporaries.js';
import { Kind, kindOf, NO_SLOT, type Slot } from '../../value/word.js';

// RedisJSON's words, to the letter.
export const NO_KEY = "ERR could not perform this operation on a key that doesn't exist";
export const NO_PATH = 'ERR Path does not exist';
export const NOT_AT_ROOT = 'ERR new objects must be created at the root';
export const TOO_DEEP = 'ERR recursion limit exceeded';

export function noPathOrNot(type: string): string {
  return `${NO_PATH} or not ${type}`;
}

export function wrongType(expected: string): string {
  return `WRONGTYPE wrong type of path value - expected ${expected}`;
}

export const READS_KEY = [keyAt(1, 'read')];
/** Even a write that returns no data can reveal some through a filter. */
export const EDITS_KEY = [keyAt(1, 'both')];

export function jsonEvent(name: string): KeyEvent {
  return keyEvent('d', `json.${name}`);
}

const DEFAULT_PATH = parsePath(Buffer.from('.'), 'redis');

export function findDocumentEntry(call: Call, index = 1): Entry {
  const entry = call.find(index);
  if (entry !== NO_ENTRY && kindOf(call.store, valueOf(entry)) === Kind.Bytes) {
    throw new ReplyError('Existing key has wrong Redis type');
  }
  return entry;
}

export function findDocument(call: Call, index = 1): Slot {
  const entry = findDocumentEntry(call, index);
  return entry === NO_ENTRY ? NO_SLOT : valueOf(entry);
}

export function requireDocument(call: Call): Slot {
  const root = findDocument(call);
  if (root === NO_SLOT) throw new ReplyError(NO_KEY);
  return root;
}

/** Without such an argument, the path is the legacy root. */
export function pathAt(call: Call, index: number): Plan {
  const { args } = call;
  return index < args.count
    ? call.server.plans.compile(args.bytes, args.start(index), args.end(index), call.dialect)
    : DEFAULT_PATH;
}

export function looksLegacy({ args }: Call, index: number): boolean {
  return index >= args.count || !startsAsJsonPath(args.bytes, args.start(index), args.end(index));
}

/** An argument's value, as a temporary. */
export interface Parsed {
  readonly slot: Slot;
  readonly depth: number;
}

export function valueAt({ store, args }: Call, index: number, floatType?: FloatType): Parsed {
  const slot = temporary(store);
  return { slot, depth: putParsed(store, slot, args.bytes, args.start(index), args.end(index), floatType) };
}

/** As `valueAt`, for the commands whose syntax errors RedisJSON gives a code. */
export function operandAt(call: Call, index: number): Slot {
  try {
    return valueAt(call, index).slot;
  } catch (error) {
    throw error instanceof JsonError ? new ReplyError(`ERR ${error.message}`) : error;
  }
}

export function integerAt(call: Call, index: number): number {
  return call.integer(index, "Couldn't parse as integer");
}

/** Refuses a write that would copy values to so many matches that one request could fill the memory. */
export function checkCopies({ server, store, session }: Call, copies: number, values: readonly Slot[]): void {
  if (copies <= 1 || session.isReplay) return;
  const bytes = copies * values.reduce((sum, value) => sum + printedLength(store, value) + 8, 0);
  if (bytes > MAX_VALUE_BYTES) throw new ReplyError('ERR the write would add more than 512 MiB');
  if (server.settings.maxmemory > 0 && bytes > server.settings.maxmemory) throw memoryIsFull();
  server.evaluator.budget.spend(copies * values.length * 4 + bytes / BYTES_PER_STEP);
}

/** Counts the work of going through every match in full, where matches within matches can multiply it. */
export function chargeForContent({ server, store }: Call, matches: Matches): void {
  if (!matches.mayOverlap) return;
  for (let match = 0; match < matches.count; match++)
    server.evaluator.budget.spend(2 * weightOf(store, matches.slot(match)));
}

/** How a read answers. An error is its text, and null is the null reply. */
export interface Reading {
  /** The kind that a match must have, and the error for a legacy path if it has another. */
  readonly only?: { readonly kind: Kind; readonly error: string };
  readonly noKey: string | null;
  readonly legacyNoKey: string | null;
  readonly legacyNoMatch: string | null;
  /** The answer takes as long as the match is large. */
  readonly isDeep?: boolean;
  readonly takesProjections?: boolean;
  readonly answer: (call: Call, slot: Slot) => void;
}

function nullOrFail({ reply }: Call, error: string | null): void {
  if (error !== null) throw new ReplyError(error);
  reply.null();
}

export function read(call: Call, reading: Reading, keyIndex = 1): void {
  const { reply, store } = call;
  const { only, answer } = reading;
  const root = findDocument(call, keyIndex);
  if (root === NO_SLOT) return nullOrFail(call, looksLegacy(call, keyIndex + 1) ? reading.legacyNoKey : reading.noKey);

  let plan: Plan;
  try {
    plan = pathAt(call, keyIndex + 1);
  } catch (error) {
    // Where a legacy path without a match is null, so is one that makes no sense.
    const isNull = error instanceof PathSyntaxError && reading.legacyNoMatch === null && call.dialect === 'redis';
    if (isNull && looksLegacy(call, keyIndex + 1)) return reply.null();
    throw error;
  }
  const { evaluator } = call.server;
  const matches = reading.takesProjections ? evaluator.evaluate(plan, root) : evaluator.select(plan, root);
  if (plan.isLegacy) {
    if (matches.count === 0) return nullOrFail(call, reading.legacyNoMatch);
    if (only && kindOf(store, matches.slot(0)) !== only.kind) throw new ReplyError(only.error);
    return answer(call, matches.slot(0));
  }
  if (reading.isDeep) chargeForContent(call, matches);
  reply.array(matches.count);
  for (let match = 0; match < matches.count; match++) {
    if (only && kindOf(store, matches.slot(match)) !== only.kind) reply.null();
    else answer(call, matches.slot(match));
  }
}

/** The matches that have a kind, in the order of the path. */
export function matchesOfKind({ store }: Call, matches: Matches, kind: Kind): number[] {
  const found: number[] = [];
  for (let match = 0; match < matches.count; match++) {
    if (kindOf(store, matches.slot(match)) === kind) found.push(match);
  }
  return found;
}

/** Edits every match that has a kind, and returns the results in the order of the path. */
export function editEach<T>({ store }: Call, matches: Matches, kind: Kind, edit: (slot: Slot) => T): (T | undefined)[] {
  const results = new Array<T | undefined>(matches.count);
  for (const match of matches.editingOrder()) {
    const slot = matches.slot(match);
    results[match] = kindOf(store, slot) === kind ? edit(slot) : undefined;
  }
  return results;
}

/** For a legacy path, the answer is that of the last match that was edited. */
export function answerEdits<T>(
  call: Call,
  plan: Plan,
  results: readonly (T | undefined)[],
  legacyError: string,
  answer: (call: Call, result: T) => void,
): void {
  if (plan.isLegacy) {
    const last = results.findLast((result) => result !== undefined);
    if (last === undefined) throw new ReplyError(legacyError);
    return answer(call, last);
  }
  call.reply.array(results.length);
  for (const result of results) {
    if (result === undefined) call.reply.null();
    else answer(call, result);
  }
}

export function answerInteger({ reply }: Call, value: number): void {
  reply.integer(value);
}
