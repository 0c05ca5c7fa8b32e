// The value types of Redis that respjson does not have: what they are called, and how to get past one.
import { Malformed, ModuleItem, ValueType } from './format.js';
import type { RdbInput } from './input.js';

export interface ForeignType {
  readonly name: string;
  readonly skip: (input: RdbInput) => void;
}

type Part = (input: RdbInput) => unknown;

const string: Part = (input) => input.string();
const length: Part = (input) => input.length();
const bytes =
  (count: number): Part =>
  (input) =>
    input.bytes(count);
const all =
  (...parts: Part[]): Part =>
  (input) =>
    parts.forEach((part) => part(input));
const lengths = (count: number): Part => all(...new Array<Part>(count).fill(length));

/** A count, and then that many times the parts. */
function list(...parts: Part[]): Part {
  return (input) => {
    for (let left = input.length(); left > 0; left--) all(...parts)(input);
  };
}

/** A length of 253 or more stands for NaN or an infinity. */
const textScore: Part = (input) => {
  const size = input.byte();
  if (size < 253) input.bytes(size);
};

const time = bytes(8);
const streamId = bytes(16);

function stream(version: 1 | 2 | 3): Part {
  const consumer = all(string, time, ...(version === 3 ? [time] : []), list(streamId));
  const group = all(string, lengths(version === 1 ? 2 : 3), list(streamId, time, length), list(consumer));
  return all(list(string, string), lengths(version === 1 ? 3 : 8), list(group));
}

const LAYOUTS: Readonly<Record<string, Readonly<Record<number, Part>>>> = {
  list: { 1: list(string), 10: string, 14: list(string), 18: list(length, string) },
  set: { 2: list(string), 11: string, 20: string },
  zset: { 3: list(string, textScore), 5: list(string, bytes(8)), 12: string, 17: string },
  hash: {
    4: list(string, string),
    9: string,
    13: string,
    16: string,
  },
  'hash with field expiries': {
    22: (input) => (input.isValkey ? list(string, string, time) : list(length, string, string))(input),
    23: string,
    24: all(time, list(length, string, string)),
    25: all(time, string),
  },
  stream: { 15: stream(1), 19: stream(2), 21: stream(3) },
};

function unknownType(code: number): Malformed {
  return new Malformed(`${code} is not a known type of value`);
}

/** A later code of Valkey's must not be read as the one that Redis gives that number. */
export function checkCode(input: RdbInput, code: ValueType): void {
  if (input.isValkey && code > ValueType.HashWithExpiries) throw unknownType(code);
}

export function foreignType(type: number): ForeignType {
  const name = Object.keys(LAYOUTS).find((candidate) => type in LAYOUTS[candidate]);
  if (!name) throw unknownType(type);
  return { name, skip: LAYOUTS[name][type] };
}

/** Passes the rest of a module's value, whose items say what they are. */
export function skipModuleItems(input: RdbInput): void {
  for (let item: ModuleItem = input.length(); item !== ModuleItem.End; item = input.length()) {
    if (item === ModuleItem.Signed || item === ModuleItem.Unsigned) input.length();
    else if (item === ModuleItem.Float || item === ModuleItem.Double) input.bytes(item === ModuleItem.Float ? 4 : 8);
    else if (item === ModuleItem.String) input.string();
    else throw new Malformed("a module's value is damaged");
  }
}

/** For each class of metadata, four bytes that name it and then a module's items. */
export const skipKeyMeta: Part = list(bytes(4), skipModuleItems);

/** The name of the job, and its ranges of slots. */
export const skipSlotImport: Part = all(string, list(length, length));
