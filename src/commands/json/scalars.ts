// Edits of numbers, booleans and strings.
import { Byte } from '../../base/ascii.js';
import { ReplyError } from '../../base/errors.js';
import { ByteSink } from '../../base/sink.js';
import { wrongArity } from '../../core/command-table.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import type { KeyEvent } from '../../keyspace/changes.js';
import type { Matches } from '../../path/nodes.js';
import type { Plan } from '../../path/plan.js';
import { ADD, MULTIPLY, Outcome, POWER, putResult, type Operator } from '../../value/arithmetic.js';
import { childAt, nameAt } from '../../value/children.js';
import { putInteger } from '../../value/numbers.js';
import { putCopy, release } from '../../value/ownership.js';
import { print, printString } from '../../value/print.js';
import { temporary } from '../../value/temporaries.js';
import { appendString, checkStringLength, textLength } from '../../value/text.js';
import type { Place } from '../../value/undo.js';
import { isNumber, isTrue, Kind, kindOf, NO_SLOT, putBoolean, type Slot } from '../../value/word.js';
import { operandAt, pathAt } from './arguments.js';
import { checkCopies } from './cost.js';
import { EDITS_KEY, jsonEvent, requireDocument } from './documents.js';
import { NO_PATH, noPathOrNot, wrongType } from './errors.js';
import { answerEdits, answerInteger, editEach, matchesOfKind } from './matches.js';
import { MKPATH, withMadePaths } from './mkpath.js';
import { answerNumber, answerText } from './replies.js';

const TOGGLE = jsonEvent('toggle');
const STRAPPEND = jsonEvent('strappend');

/** Returns the new value of each match, as a temporary. Nothing changes until all are known. */
function calculate(call: Call, matches: Matches, operator: Operator): (Slot | undefined)[] {
  const { store } = call;
  const results: (Slot | undefined)[] = [];
  // A number that is matched twice is changed twice.
  const latest = matches.mayOverlap ? new Map<Slot, Slot>() : undefined;
  let operand = NO_SLOT;
  for (let match = 0; match < matches.count; match++) {
    const slot = matches.slot(match);
    if (!isNumber(kindOf(store, slot))) {
      results.push(undefined);
      continue;
    }
    if (operand === NO_SLOT) operand = operandAt(call, 3);
    if (!isNumber(kindOf(store, operand))) throw new ReplyError('bad input number');
    const result = temporary(store);
    const outcome = putResult(store, result, operator, latest?.get(slot) ?? slot, operand);
    if (outcome !== Outcome.Stored)
      throw new ReplyError(outcome === Outcome.Overflow ? 'ERR numeric overflow' : 'ERR result is not a number');
    latest?.set(slot, result);
    results.push(result);
  }
  for (let match = 0; match < matches.count; match++) {
    const result = results[match];
    if (result === undefined) continue;
    release(store, matches.slot(match));
    putCopy(store, matches.slot(match), result);
  }
  return results;
}

function answerNumbers(call: Call, plan: Plan, results: readonly (Slot | undefined)[]): void {
  const { reply, store } = call;
  if (reply.protocol === 3) return answerEdits(call, { ...plan, isLegacy: false }, results, NO_PATH, answerNumber);
  if (plan.isLegacy) return answerEdits(call, plan, results, `${NO_PATH} or does not contains a number`, answerText);
  const start = reply.beginBulk();
  reply.byte(Byte.OpenBracket);
  for (let i = 0; i < results.length; i++) {
    const result = results[i];
    if (i > 0) reply.byte(Byte.Comma);
    if (result === undefined) reply.text('null');
    else print(reply, store, result);
  }
  reply.byte(Byte.CloseBracket);
  reply.endBulk(start);
}

function changeNumbers(call: Call, operator: Operator, event: KeyEvent): void {
  const { args, store } = call;
  const makesPaths = args.count > 4;
  if (makesPaths && !(args.count === 5 && args.is(4, MKPATH))) throw wrongArity(call.command.name);
  const root = makesPaths ? NO_SLOT : requireDocument(call);
  const plan = pathAt(call, 2);
  let results: (Slot | undefined)[];
  if (makesPaths) {
    const zero = temporary(store);
    putInteger(store, zero, 0);
    results = withMadePaths(call, plan, zero, ({ matches }) => calculate(call, matches, operator));
  } else {
    results = calculate(call, call.server.evaluator.select(plan, root), operator);
  }
  if (results.some((result) => result !== undefined)) call.changed(1, event);
  answerNumbers(call, plan, results);
}

function numberCommand(name: string, operator: Operator, summary: string): CommandDefinition {
  const event = jsonEvent(name);
  const run = (call: Call): void => changeNumbers(call, operator, event);
  return { name: `json.${name}`, arity: 4, flags: ['write'], keys: EDITS_KEY, syntax: 'key path value', summary, run };
}

function toggle(call: Call): void {
  const { store } = call;
  const root = requireDocument(call);
  const plan = pathAt(call, 2);
  const results = editEach(call, call.server.evaluator.select(plan, root), Kind.Boolean, (slot) => {
    putBoolean(store, slot, !isTrue(store, slot));
    return isTrue(store, slot);
  });
  if (results.some((result) => result !== undefined)) call.changed(1, TOGGLE);
  answerEdits(call, plan, results, noPathOrNot('a bool'), ({ reply }, value) =>
    plan.isLegacy ? reply.bulkText(String(value)) : reply.integer(Number(value)),
  );
}

function pathOf({ store }: Call, { root, positions }: Place): Buffer {
  const path = new ByteSink();
  path.text('$');
  positions.reduce((parent: Slot, position) => {
    const name = kindOf(store, parent) === Kind.Object ? store.names.name(nameAt(store, parent, position)) : undefined;
    path.text('[');
    if (name) printString(path, name, 0, name.length);
    else path.decimal(position);
    path.text(']');
    return childAt(store, parent, position);
  }, root);
  return path.view();
}

function appendToStrings(call: Call): void {
  const { args, store } = call;
  const root = requireDocument(call);
  const valueIndex = Math.min(args.count - 1, 3);
  const plan = pathAt(call, valueIndex === 3 ? 2 : args.count);
  const matches = call.server.evaluator.select(plan, root);
  // With a legacy path we change the first match and RedisJSON changes all. A stream never depends on which:
  // ours names the one match, so a legacy path in a stream is RedisJSON's.
  const isNarrowed = plan.isLegacy && matches.count > 1 && !call.session.isReplay;
  if (isNarrowed) matches.count = 1;

  const strings = matchesOfKind(call, matches, Kind.String);
  const suffix = strings.length > 0 ? operandAt(call, valueIndex) : NO_SLOT;
  if (strings.length > 0) {
    if (kindOf(store, suffix) !== Kind.String) throw new ReplyError(wrongType('string'));
    checkCopies(call, strings.length, [suffix]);
    const mostAdded = textLength(store, suffix) * (matches.mayOverlap ? strings.length : 1);
    for (const match of strings) checkStringLength(textLength(store, matches.slot(match)) + mostAdded);
    if (isNarrowed) call.replayAs([args.view(0), args.view(1), pathOf(call, matches.place(0)), args.view(valueIndex)]);
    call.changed(1, STRAPPEND);
  }
  const results = editEach(call, matches, Kind.String, (slot) => {
    appendString(store, slot, suffix);
    return textLength(store, slot);
  });
  answerEdits(call, plan, results, noPathOrNot('a string'), answerInteger);
}

export const SCALAR_COMMANDS: CommandDefinition[] = [
  {
    ...numberCommand('numincrby', ADD, 'Adds to the numbers at a path.'),
    arity: -4,
    flags: ['write', 'denyoom'],
    syntax: 'key path value [MKPATH]',
    notInRedis: ['MKPATH'],
  },
  numberCommand('nummultby', MULTIPLY, 'Multiplies the numbers at a path.'),
  numberCommand('numpowby', POWER, 'Raises the numbers at a path to a power.'),
  {
    name: 'json.toggle',
    arity: 3,
    flags: ['write'],
    keys: EDITS_KEY,
    syntax: 'key path',
    summary: 'Flips the booleans at a path.',
    run: toggle,
  },
  {
    name: 'json.strappend',
    arity: -3,
    flags: ['write', 'denyoom'],
    keys: EDITS_KEY,
    syntax: 'key [path] value',
    summary: 'Appends to the strings at a path.',
    run: appendToStrings,
  },
];
