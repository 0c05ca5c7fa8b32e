// Runs of arguments that both steps and reducers take.
import { Request } from '../../resp/request.js';
import { Arguments, badArgument } from '../arguments.js';
import { MAX_PROPERTIES } from './limits.js';
import type { SortKey } from './sort.js';

export interface Page {
  readonly offset: number;
  readonly count: number;
}

export function withoutAt(name: string): string {
  return name.startsWith('@') ? name.slice(1) : name;
}

export function readProperty(args: Arguments): string {
  return withoutAt(args.text('a property'));
}

/** For reading a counted list that has keywords of its own. */
export function argumentsOf(texts: readonly string[]): Arguments {
  return new Arguments(Request.of(texts), 0);
}

/** property [ASC|DESC] …, to the end. */
export function readSortKeys(args: Arguments): SortKey[] {
  const keys: SortKey[] = [];
  while (!args.isDone) keys.push({ name: readProperty(args), isDescending: !args.takes('asc') && args.takes('desc') });
  if (keys.length > MAX_PROPERTIES) throw badArgument('SORTBY', `at most ${MAX_PROPERTIES} properties`);
  return keys;
}

export function readPage(args: Arguments): Page {
  return { offset: args.integer('LIMIT'), count: args.integer('LIMIT') };
}
