// The commands that put whole values: JSON.SET, JSON.MSET, JSON.MERGE and JSON.PATCH.
import { ReplyError } from '../../base/errors.js';
import { MAX_DOCUMENT_DEPTH } from '../../base/limits.js';
import { wrongArity } from '../../core/command-table.js';
import { allKeys } from '../../core/key-ranges.js';
import { syntaxError, type Call, type CommandDefinition } from '../../dispatch/call.js';
import { DEADLINE_SET } from '../../keyspace/changes.js';
import { NO_ENTRY, valueOf } from '../../keyspace/database.js';
import { queryOf } from '../../path/evaluator.js';
import type { Matches } from '../../path/nodes.js';
import { isRoot, newQuery, type Plan } from '../../path/plan.js';
import { JSON_TYPE } from '../../types/json.js';
import { addMember } from '../../value/edit.js';
import { weightOf } from '../../value/measure.js';
import { merge } from '../../value/merge.js';
import type { WantedName } from '../../value/names.js';
import { BFLOAT, DOUBLE, HALF, SINGLE, type FloatType } from '../../value/narrow-floats.js';
import { replace } from '../../value/ownership.js';
import { Patcher, readPatch } from '../../value/patch.js';
import { releaseTemporaries, temporary, temporaryCopy } from '../../value/temporaries.js';
import { UndoList } from '../../value/undo.js';
import { Kind, kindOf, type Slot } from '../../value/word.js';
import { EXPIRY_OPTIONS, EXPIRY_SYNTAX, readDeadline } from '../keys/deadline.js';
import { pathAt, valueAt, type Parsed } from './arguments.js';
import { checkCopies } from './cost.js';
import { EDITS_KEY, findDocumentEntry, jsonEvent, requireDocument } from './documents.js';
import { NO_PATH, NOT_AT_ROOT, TOO_DEEP } from './errors.js';
import { MKPATH, withMadePaths } from './mkpath.js';

const SET = jsonEvent('set');
const MSET = jsonEvent('mset');
const MERGE = jsonEvent('merge');
const PATCH = jsonEvent('patch');

const FLOAT_TYPES = { fp16: HALF, bf16: BFLOAT, fp32: SINGLE, fp64: DOUBLE };
const FLOAT_TYPE_NAMES = Object.keys(FLOAT_TYPES) as (keyof typeof FLOAT_TYPES)[];

class Options {
  condition: 'nx' | 'xx' | undefined;
  floatType: FloatType | undefined;
  makesPaths = false;
  expiry: { index: number; deadline: bigint } | undefined;
}

const NO_OPTIONS: Readonly<Options> = new Options();

/** JSON.MERGE takes only FORMAT and MKPATH. */
function readOptions(call: Call, isSet: boolean): Readonly<Options> {
  const { args } = call;
  if (args.count === 4) return NO_OPTIONS;
  const options = new Options();
  for (let i = 4; i < args.count; i++) {
    const word = args.oneOf(i, isSet ? ['format', MKPATH, 'nx', 'xx', 'fpha', ...EXPIRY_OPTIONS] : ['format', MKPATH]);
    if (word === MKPATH) {
      options.makesPaths = true;
    } else if (word === 'nx' || word === 'xx') {
      if (options.condition) throw syntaxError();
      options.condition = word;
    } else if (word === undefined) {
      throw syntaxError();
    } else if (++i === args.count) {
      throw wrongArity(call.command.name);
    } else if (word === 'format') {
      if (args.is(i, 'bson')) throw new ReplyError('ERR FORMAT BSON is not supported');
      if (!args.oneOf(i, ['json', 'string'])) throw new ReplyError('ERR wrong format');
    } else if (word === 'fpha') {
      const name = args.oneOf(i, FLOAT_TYPE_NAMES);
      if (!name) throw new ReplyError('ERR invalid FPHA type');
      options.floatType = FLOAT_TYPES[name];
    } else {
      if (options.expiry) throw syntaxError();
      options.expiry = { index: i - 1, deadline: readDeadline(call, i, word) };
    }
  }
  return options;
}

/** Where a value goes: into each match or, with a name, into a new member of the one match. */
interface Target {
  readonly matches: Matches;
  readonly newName?: WantedName;
}

function findTarget({ server, store }: Call, plan: Plan, root: Slot, condition?: 'nx' | 'xx'): Target | undefined {
  const matches = server.evaluator.select(plan, root);
  if (matches.count > 0 && condition !== 'nx') return { matches };
  if (condition === 'xx') return undefined;
  const { steps, segments } = queryOf(plan);
  if (!steps) throw new ReplyError('Err wrong static path');
  if (matches.count > 0) return undefined;
  const newName = steps[steps.length - 1];
  if (typeof newName === 'number') throw new ReplyError('ERR array index out of range');
  const parents = server.evaluator.select(plan, root, newQuery(false, segments.slice(0, -1)));
  return parents.count > 0 && kindOf(store, parents.slot(0)) === Kind.Object
    ? { matches: parents, newName }
    : undefined;
}

function fits({ matches, newName }: Target, { depth }: Parsed): boolean {
  for (let match = 0; match < matches.count; match++) {
    if (matches.depth(match) + (newName ? 1 : 0) + depth > MAX_DOCUMENT_DEPTH) return false;
  }
  return true;
}

type Put = (store: Call['store'], target: Slot, value: Slot) => void;

/** The last match gets the value itself, and the others a copy. */
function putEach(
  call: Call,
  matches: Matches,
  order: readonly number[],
  value: Slot,
  putAt: (match: number) => Put,
): void {
  const { store } = call;
  checkCopies(call, order.length, [value]);
  for (let i = 0; i < order.length; i++) {
    const mark = store.temporaries;
    putAt(order[i])(store, matches.slot(order[i]), i === order.length - 1 ? value : temporaryCopy(store, value));
    releaseTemporaries(store, mark);
  }
}

/** Returns whether anything was written. */
function write(call: Call, { condition, floatType, makesPaths }: Readonly<Options>, put: Put): boolean {
  const { store } = call;
  const entry = findDocumentEntry(call);
  const value = valueAt(call, 3, floatType);
  const plan = pathAt(call, 2);
  const chargeMerges = ({ count }: Matches): void => {
    if (put === merge && count > 1) call.server.evaluator.budget.spend(count * weightOf(store, value.slot) * 4);
  };

  if (isRoot(plan)) {
    if (condition === (entry === NO_ENTRY ? 'xx' : 'nx')) return false;
    if (entry === NO_ENTRY) call.create(1, JSON_TYPE, value.slot);
    else put(store, valueOf(entry), value.slot);
    return true;
  }
  if (makesPaths && condition !== 'xx') {
    return withMadePaths(call, plan, temporary(store), ({ matches, isNew }) => {
      if (!fits({ matches }, value)) throw new ReplyError(TOO_DEEP);
      const order = matches.editingOrder().filter((match) => isNew[match] || condition !== 'nx');
      chargeMerges(matches);
      putEach(call, matches, order, value.slot, (match) => (isNew[match] ? replace : put));
      return order.length > 0;
    });
  }
  if (entry === NO_ENTRY) {
    if (condition === 'xx') return false;
    queryOf(plan);
    throw new ReplyError(NOT_AT_ROOT);
  }
  const target = findTarget(call, plan, valueOf(entry), condition);
  if (!target || !fits(target, value)) return false;
  const { matches, newName } = target;
  chargeMerges(matches);
  if (newName) addMember(store, matches.slot(0), newName, value.slot);
  else if (matches.count === 1) put(store, matches.slot(0), value.slot);
  else putEach(call, matches, matches.editingOrder(), value.slot, () => put);
  return true;
}

function set(call: Call): void {
  const { args } = call;
  const options = readOptions(call, true);
  if (!write(call, options, replace)) return call.reply.null();
  call.changed(1, SET);
  if (options.expiry) {
    const { index, deadline } = options.expiry;
    call.database.deadlines.set(call.find(1), deadline);
    call.changed(1, DEADLINE_SET);
    call.replayAs([...args.views(0, index), ...args.views(index + 2)], ['PEXPIREAT', args.view(1), deadline]);
  }
  call.reply.ok();
}

function setTriple(call: Call, edits: UndoList, index: number): void {
  const { args, store, keyspace, session } = call;
  const entry = findDocumentEntry(call, index);
  if (index + 1 >= args.count) throw wrongArity(call.command.name);
  const plan = pathAt(call, index + 1);
  if (entry === NO_ENTRY && !isRoot(plan)) throw new ReplyError(NOT_AT_ROOT);
  if (index + 2 >= args.count) throw wrongArity(call.command.name);
  const value = valueAt(call, index + 2);
  if (entry === NO_ENTRY) {
    const created = call.create(index, JSON_TYPE, value.slot);
    edits.onUndo(() => keyspace.remove(session.db, created));
    return;
  }

  const target = findTarget(call, plan, valueOf(entry));
  if (!target) throw new ReplyError(NO_PATH);
  if (!fits(target, value)) throw new ReplyError(TOO_DEEP);
  const { matches, newName } = target;
  if (newName) return void edits.addMember(matches.place(0), newName, value.slot);
  checkCopies(call, matches.count, [value.slot]);
  const places = matches.outermost().map((match) => matches.place(match));
  for (const place of places) edits.replace(place, places.length === 1 ? value.slot : temporaryCopy(store, value.slot));
}

function setMany(call: Call): void {
  const { args } = call;
  const edits = new UndoList(call.store);
  edits.atomically(() => {
    for (let index = 1; index < args.count; index += 3) setTriple(call, edits, index);
  });
  const reported = new Set<number>();
  for (let index = 1; index < args.count; index += 3) {
    const entry = call.peek(index);
    if (!reported.has(entry)) call.changed(index, MSET);
    reported.add(entry);
  }
  call.reply.ok();
}

function patch(call: Call): void {
  const { store } = call;
  const { evaluator } = call.server;
  const root = requireDocument(call);
  const operations = readPatch(store, valueAt(call, 3).slot);
  const matches = evaluator.select(pathAt(call, 2), root);
  if (matches.count === 0) throw new ReplyError(NO_PATH);
  // A value that is matched twice is patched once.
  const order = new Map(matches.editingOrder().map((match) => [matches.slot(match), match]));
  const places = [...order.values()].map((match) => matches.place(match));
  const edits = new UndoList(store);
  const patcher = new Patcher(store, edits, evaluator.budget);
  edits.atomically(() => places.forEach((place) => patcher.apply(place, operations)));
  if (operations.some(({ op }) => op !== 'test')) call.changed(1, PATCH);
  call.reply.ok();
}

export const SET_COMMANDS: CommandDefinition[] = [
  {
    name: 'json.set',
    arity: -4,
    flags: ['write', 'denyoom'],
    keys: EDITS_KEY,
    syntax: `key path value [NX | XX] [FPHA <FP16 | BF16 | FP32 | FP64>] [${EXPIRY_SYNTAX}] [MKPATH]`,
    summary: 'Sets the value at a path.',
    notInRedis: ['EX', 'PX', 'EXAT', 'PXAT', 'MKPATH'],
    run: set,
  },
  {
    name: 'json.mset',
    arity: -4,
    flags: ['write', 'denyoom'],
    keys: [allKeys('both', 3)],
    syntax: '<key path value> ...',
    summary: 'Sets values in several keys, all or none.',
    run: setMany,
  },
  {
    name: 'json.merge',
    arity: -4,
    flags: ['write', 'denyoom'],
    keys: EDITS_KEY,
    syntax: 'key path value [MKPATH]',
    summary: 'Applies a JSON Merge Patch (RFC 7396) at each match.',
    notInRedis: ['MKPATH'],
    run(call) {
      if (!write(call, readOptions(call, false), merge)) return call.reply.null();
      call.changed(1, MERGE);
      call.reply.ok();
    },
  },
  {
    name: 'json.patch',
    arity: 4,
    flags: ['write', 'denyoom'],
    keys: EDITS_KEY,
    syntax: 'key path patch',
    summary: 'Applies a JSON Patch (RFC 6902) at each match, all or nothing.',
    notInRedis: true,
    run: patch,
  },
];
