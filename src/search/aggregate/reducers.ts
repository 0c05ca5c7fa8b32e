// The functions of REDUCE. Those on numbers pass over a column once, and skip what is not a number.
import { ReplyError } from '../../base/errors.js';
import { didYouMean } from '../../base/suggest.js';
import type { Arguments } from '../arguments.js';
import { changeCase } from '../expression/texts.js';
import { isList, isNothing, Pairs, sizeOf, type Value } from '../expression/values.js';
import type { Budget } from './budget.js';
import { ENTRY_BYTES, hashable, type Groups } from './groups.js';
import { argumentsOf, readPage, readProperty, readSortKeys, withoutAt, type Page } from './phrases.js';
import { Order, type SortKey } from './sort.js';
import { numbersOf, type Column, type Table } from './table.js';

/** Gives one value for each group. */
export type Reducer = (groups: Groups, table: Table) => ArrayLike<Value>;

const MAX_SAMPLE_SIZE = 1000;
const MAX_QUOTED_NAME = 32;

function ofColumn(reduce: (groups: Groups, column: Column) => ArrayLike<Value>): (args: Arguments) => Reducer {
  return (args) => {
    const name = readProperty(args);
    return (groups, table) => reduce(groups, table.column(name));
  };
}

interface Totals {
  readonly sums: Float64Array;
  readonly counts: Int32Array;
}

function totalsOf(groups: Groups, numbers: Float64Array): Totals {
  const { groupOf, count, budget } = groups;
  const sums = budget.scratchFloats(count).fill(0);
  const counts = budget.scratchIntegers(count);
  counts.set(groups.sizes());
  for (let i = 0, end = numbers.length; i < end; i++) {
    const number = numbers[i];
    if (Number.isNaN(number)) counts[groupOf[i]]--;
    else sums[groupOf[i]] += number;
  }
  return { sums, counts };
}

function ofNumbers(reduce: (groups: Groups, numbers: Float64Array) => Float64Array): (args: Arguments) => Reducer {
  return ofColumn((groups, column) => {
    const { budget, rows } = groups;
    const results = budget.briefly(() => reduce(groups, numbersOf(column, rows, budget)));
    budget.hold(results.byteLength);
    return results;
  });
}

function sum(groups: Groups, numbers: Float64Array): Float64Array {
  const { sums, counts } = totalsOf(groups, numbers);
  return sums.map((total, group) => (counts[group] > 0 ? total : NaN));
}

function mean(groups: Groups, numbers: Float64Array): Float64Array {
  const { sums, counts } = totalsOf(groups, numbers);
  return sums.map((total, group) => total / counts[group]);
}

/** Of a sample, and 0 for fewer than two values. */
function standardDeviation(groups: Groups, numbers: Float64Array): Float64Array {
  const means = mean(groups, numbers);
  const squares = numbers.map((number, i) => (number - means[groups.groupOf[i]]) ** 2);
  const { sums, counts } = totalsOf(groups, squares);
  return sums.map((total, group) => Math.sqrt(total / Math.max(1, counts[group] - 1)));
}

/** The sign is 1 for the greatest, and -1 for the least. */
function extreme(sign: 1 | -1): (groups: Groups, numbers: Float64Array) => Float64Array {
  return ({ groupOf, count, budget }, numbers) => {
    const best = budget.floats(count).fill(-sign * Infinity);
    for (let i = 0; i < numbers.length; i++) {
      if (sign * numbers[i] > sign * best[groupOf[i]]) best[groupOf[i]] = numbers[i];
    }
    return best;
  };
}

function quantile(args: Arguments): Reducer {
  const name = readProperty(args);
  const fraction = args.number('QUANTILE');
  if (!(fraction >= 0 && fraction <= 1)) throw new ReplyError('Bad arguments for QUANTILE: it must be from 0 to 1');
  // RediSearch takes the resolution of its estimate here. Ours is exact.
  if (!args.isDone) args.number('QUANTILE');
  return (groups, table) => {
    const column = table.column(name);
    return groups.map((rows) => {
      const numbers = numbersOf(column, rows, groups.budget).filter((number) => !Number.isNaN(number));
      return numbers.sort()[Math.max(0, Math.ceil(fraction * numbers.length) - 1)] ?? NaN;
    });
  };
}

/** Tells whether it sees a value for the first time. */
function firstSightings(budget: Budget): (value: Value) => boolean {
  const seen = new Set<Value>();
  return (value) => {
    const key = hashable(value);
    if (seen.has(key)) return false;
    budget.hold(ENTRY_BYTES + sizeOf(value));
    seen.add(key);
    return true;
  };
}

/** The items of a list count one by one. */
function distinctValues(column: Column, rows: Int32Array, budget: Budget): Value[] {
  const isNew = firstSightings(budget);
  const values: Value[] = [];
  const add = (value: Value): void => {
    if (isList(value)) value.forEach(add);
    else if (!isNothing(value) && isNew(value)) values.push(value);
  };
  for (const row of rows) add(column.at(row));
  return values;
}

const countDistinct = ofColumn((groups, column) =>
  groups.map((rows) => distinctValues(column, rows, groups.budget).length),
);

const toList = ofColumn((groups, column) => groups.map((rows) => distinctValues(column, rows, groups.budget)));

function firstValue(args: Arguments): Reducer {
  const name = readProperty(args);
  const by = args.takes('by') ? readSortKeys(args) : [];
  return (groups, table) => {
    const column = table.column(name);
    const order = new Order(table, by, groups.budget);
    return groups.map((rows) => column.at(order.first(rows, 1)[0]) ?? null);
  };
}

function randomSample(args: Arguments): Reducer {
  const name = readProperty(args);
  const size = args.integer('RANDOM_SAMPLE', 0, MAX_SAMPLE_SIZE);
  return (groups, table) => {
    const column = table.column(name);
    return groups.map((rows) => {
      const sample: Value[] = [];
      const left = rows.slice();
      for (let count = left.length; count > 0 && sample.length < size; count--) {
        const drawn = Math.floor(Math.random() * count);
        const value = column.at(left[drawn]);
        left[drawn] = left[count - 1];
        if (!isNothing(value)) sample.push(groups.budget.keep(value));
      }
      return sample;
    });
  };
}

/** FIELDS * | count property… [DISTINCT] [SORTBY count key…] [LIMIT offset count] */
function collect(args: Arguments): Reducer {
  if (!args.takes('fields')) throw new ReplyError('Bad arguments for COLLECT: it must start with FIELDS');
  const names = args.takes('*') ? ['*'] : args.list('FIELDS').map(withoutAt);
  let isDistinct = false;
  let keys: SortKey[] = [];
  let page: Page = { offset: 0, count: Infinity };
  while (!args.isDone) {
    if (args.takes('distinct')) isDistinct = true;
    else if (args.takes('sortby')) keys = readSortKeys(argumentsOf(args.list('SORTBY')));
    else if (args.takes('limit')) page = readPage(args);
    else throw args.unknown();
  }
  return (groups, table) => {
    const { budget } = groups;
    const order = new Order(table, keys, budget);
    const projection = names.includes('*') ? table : table.only(names);
    const end = page.offset + page.count;
    return groups.map((rows) => {
      const isNew = firstSightings(budget);
      const entries: Value[] = [];
      for (const row of order.first(rows, isDistinct ? Infinity : end)) {
        if (entries.length >= end) break;
        const entry = budget.keep(Pairs.from(projection.entries(row)));
        if (!isDistinct || isNew(JSON.stringify(entry))) entries.push(entry);
      }
      return entries.slice(page.offset);
    });
  };
}

const REDUCERS: ReadonlyMap<string, (args: Arguments) => Reducer> = new Map([
  ['COUNT', () => (groups: Groups) => groups.sizes()],
  ['COUNT_DISTINCT', countDistinct],
  ['COUNT_DISTINCTISH', countDistinct],
  ['SUM', ofNumbers(sum)],
  ['AVG', ofNumbers(mean)],
  ['STDDEV', ofNumbers(standardDeviation)],
  ['MIN', ofNumbers(extreme(-1))],
  ['MAX', ofNumbers(extreme(1))],
  ['QUANTILE', quantile],
  ['TOLIST', toList],
  ['FIRST_VALUE', firstValue],
  ['RANDOM_SAMPLE', randomSample],
  ['COLLECT', collect],
]);

/** These show the order of a group's rows. */
const ORDERED = ['TOLIST', 'FIRST_VALUE', 'COLLECT'];

export interface Reduction {
  readonly name: string;
  readonly reducer: Reducer;
  readonly needsOrder: boolean;
}

/** function count argument… [AS name] */
export function readReduction(args: Arguments): Reduction {
  const kind = args.text('REDUCE').slice(0, MAX_QUOTED_NAME).toUpperCase();
  const read = REDUCERS.get(kind);
  if (!read) throw new ReplyError(`No such reducer: ${kind}.${didYouMean(kind, [...REDUCERS.keys()])}`);
  const operands = args.list(kind);
  const own = argumentsOf(operands);
  const reducer = read(own);
  if (!own.isDone) throw new ReplyError(`Bad arguments for ${kind}: there are too many`);
  const name = args.takes('as')
    ? args.text('AS')
    : changeCase(`__generated_alias${kind}${operands.map(withoutAt).join(',')}`, 'lower');
  return { name, reducer, needsOrder: ORDERED.includes(kind) };
}
