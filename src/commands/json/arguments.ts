// The arguments of JSON commands: paths, values and integers.
import { ReplyError } from '../../base/errors.js';
import type { Call } from '../../dispatch/call.js';
import { parsePath, startsAsJsonPath } from '../../path/parser.js';
import type { Plan } from '../../path/plan.js';
import { JsonError } from '../../value/canonical.js';
import type { FloatType } from '../../value/narrow-floats.js';
import { putParsed } from '../../value/parse.js';
import { temporary } from '../../value/temporaries.js';
import type { Slot } from '../../value/word.js';

const DEFAULT_PATH = parsePath(Buffer.from('.'), 'redis');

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
