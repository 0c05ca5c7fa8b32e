// The commands that return JSON text: JSON.GET, JSON.MGET and JSON.PICK.
import { Byte } from '../../base/ascii.js';
import { equalBytes, NO_BYTES } from '../../base/bytes.js';
import { ReplyError } from '../../base/errors.js';
import { MAX_VALUE_BYTES } from '../../base/limits.js';
import { wrongArity } from '../../core/command-table.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import { NO_ENTRY, valueOf } from '../../keyspace/database.js';
import type { Matches } from '../../path/nodes.js';
import { Picker } from '../../path/pick.js';
import type { Plan } from '../../path/plan.js';
import { replyTooLarge } from '../../resp/writer.js';
import { JSON_TYPE } from '../../types/json.js';
import { layOut, type Layout } from '../../value/layout.js';
import { weightOf } from '../../value/measure.js';
import { print, printedLength, printString } from '../../value/print.js';
import { releaseTemporaries } from '../../value/temporaries.js';
import { openingViewOf, viewOf } from '../../value/views.js';
import { NO_SLOT, type Slot } from '../../value/word.js';
import { pathAt } from './arguments.js';
import { chargeForContent } from './cost.js';
import { findDocument, READS_KEY } from './documents.js';
import { NO_PATH } from './errors.js';
import { answerInFormat, answerText, checkFormatProtocol, readFormat, type Format } from './replies.js';

const KEYWORDS = ['indent', 'newline', 'space', 'noescape', 'format'] as const;

/** More paths than this are told apart by hashing, and find their way in unpacked text. */
const MAX_COMPARED_PATHS = 16;

interface GetArguments {
  /** The positions of the paths. */
  readonly paths: number[];
  layout: Layout | undefined;
  format: Format;
}

function readGetFormat(call: Call, index: number): Format {
  checkFormatProtocol(call);
  return readFormat(call, index, 'string');
}

function readArguments(call: Call): GetArguments {
  const { args } = call;
  const found: GetArguments = { paths: [], layout: undefined, format: 'string' };
  for (let i = 2; i < args.count; i++) {
    const keyword = args.bytes[args.start(i)] === Byte.Dollar ? undefined : args.oneOf(i, KEYWORDS);
    if (!keyword) found.paths.push(i);
    else if (keyword === 'noescape') continue;
    else if (++i === args.count) throw wrongArity(call.command.name);
    else if (keyword === 'format') found.format = readGetFormat(call, i);
    else (found.layout ??= { indent: NO_BYTES, newline: NO_BYTES, space: NO_BYTES })[keyword] = args.view(i);
  }
  if (found.paths.length === 0) found.paths.push(args.count);
  return found;
}

/** Matches within matches can make far more text than the document has. */
function checkSize(call: Call, matches: Matches): void {
  if (!matches.mayOverlap || matches.count < 2) return;
  chargeForContent(call, matches);
  let bytes = 0;
  for (let match = 0; match < matches.count; match++) bytes += printedLength(call.store, matches.slot(match));
  if (bytes > MAX_VALUE_BYTES) throw replyTooLarge();
}

/** Appends the first match, or an array of all. Returns false if a first is wanted and there is none. */
function printMatches(call: Call, matches: Matches, onlyFirst: boolean): boolean {
  const { reply, store } = call;
  if (onlyFirst) {
    if (matches.count > 0) print(reply, store, matches.slot(0));
    return matches.count > 0;
  }
  checkSize(call, matches);
  reply.byte(Byte.OpenBracket);
  for (let match = 0; match < matches.count; match++) {
    if (match > 0) reply.byte(Byte.Comma);
    print(reply, store, matches.slot(match));
  }
  reply.byte(Byte.CloseBracket);
  return true;
}

/** For a command that may print one document many times over. */
function evaluateAgain({ server, store }: Call, plan: Plan, root: Slot): Matches {
  const matches = server.evaluator.evaluate(plan, root);
  for (let match = 0; match < matches.count && !matches.mayOverlap; match++) {
    server.evaluator.budget.spend(weightOf(store, matches.slot(match)));
  }
  return matches;
}

/** The positions of the paths that differ from all before them. */
function distinctPaths({ args }: Call, paths: number[]): number[] {
  if (paths.length > MAX_COMPARED_PATHS) return [...new Map(paths.map((index) => [args.text(index), index])).values()];
  const isSame = (a: number, b: number): boolean =>
    args.length(a) === args.length(b) &&
    equalBytes(args.bytes, args.start(a), args.bytes, args.start(b), args.length(a));
  return paths.filter((index) => paths.find((other) => other === index || isSame(other, index)) === index);
}

/** Several paths give an object with one member each. If one is a JSONPath, all are answered as such. */
function printPaths(call: Call, root: Slot, paths: number[]): void {
  const { args, reply, store } = call;
  const distinct = distinctPaths(call, paths);
  const areLegacy = distinct.every((index) => pathAt(call, index).isLegacy);
  const view = distinct.length > MAX_COMPARED_PATHS ? openingViewOf(store, root) : viewOf(store, root);
  for (const index of distinct) {
    reply.byte(index === distinct[0] ? Byte.OpenBrace : Byte.Comma);
    printString(reply, args.bytes, args.start(index), args.end(index));
    reply.byte(Byte.Colon);
    if (!printMatches(call, evaluateAgain(call, pathAt(call, index), view), areLegacy)) throw new ReplyError(NO_PATH);
  }
  reply.byte(Byte.CloseBrace);
}

function answerExpanded(call: Call, root: Slot, { paths, format }: GetArguments): void {
  call.reply.array(paths.length);
  for (const index of paths) {
    const matches = evaluateAgain(call, pathAt(call, index), root);
    checkSize(call, matches);
    call.reply.array(matches.count);
    for (let match = 0; match < matches.count; match++) answerInFormat(call, matches.slot(match), format);
  }
}

function get(call: Call): void {
  const { reply } = call;
  const found = call.args.count === 2 ? undefined : readArguments(call);
  const root = findDocument(call);
  if (root === NO_SLOT) return reply.null();
  if (!found) return answerText(call, root);
  if (found.format !== 'string') return answerExpanded(call, root, found);

  const { paths, layout } = found;
  const start = reply.beginBulk();
  if (paths.length > 1) {
    printPaths(call, root, paths);
  } else {
    const plan = pathAt(call, paths[0]);
    if (!printMatches(call, call.server.evaluator.evaluate(plan, root), plan.isLegacy)) throw new ReplyError(NO_PATH);
  }
  if (layout) layOut(reply, start, layout);
  reply.endBulk(start);
}

function getMany(call: Call): void {
  const { args, reply, store } = call;
  const plan = pathAt(call, args.count - 1);
  reply.array(args.count - 2);
  for (let index = 1; index < args.count - 1; index++) {
    const entry = call.find(index);
    const mark = store.temporaries;
    const isDocument = entry !== NO_ENTRY && call.database.typeOf(entry) === JSON_TYPE;
    const matches = isDocument ? call.server.evaluator.evaluate(plan, valueOf(entry)) : undefined;
    if (!matches || (plan.isLegacy && matches.count === 0)) {
      reply.null();
    } else {
      const start = reply.beginBulk();
      printMatches(call, matches, plan.isLegacy);
      reply.endBulk(start);
    }
    releaseTemporaries(store, mark);
  }
}

function pick(call: Call): void {
  const { args, reply } = call;
  const root = findDocument(call);
  if (root === NO_SLOT) return reply.null();
  const picker = new Picker(call.server.evaluator);
  for (let index = 2; index < args.count; index++) picker.add(pathAt(call, index), root);
  const start = reply.beginBulk();
  picker.print(reply, root);
  reply.endBulk(start);
}

export const GET_COMMANDS: CommandDefinition[] = [
  {
    name: 'json.get',
    arity: -2,
    flags: ['readonly'],
    keys: READS_KEY,
    syntax:
      'key [INDENT indent] [NEWLINE newline] [SPACE space] [NOESCAPE] [FORMAT <STRING | EXPAND1 | EXPAND>] [path ...]',
    summary: 'Returns the values at one or more paths.',
    run: get,
  },
  {
    name: 'json.mget',
    arity: -3,
    flags: ['readonly'],
    keys: [{ first: 1, last: -2, step: 1, access: 'read' }],
    syntax: 'key ... path',
    summary: 'Returns the values at a path in several keys.',
    run: getMany,
  },
  {
    name: 'json.pick',
    arity: -3,
    flags: ['readonly'],
    keys: READS_KEY,
    syntax: 'key path ...',
    summary: 'Returns the document pruned to the matches of the paths.',
    notInRedis: true,
    run: pick,
  },
];
