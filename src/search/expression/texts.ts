// The functions on strings. Like Redis's, they count bytes, and change the case of ASCII letters only.
import { ReplyError } from '../../base/errors.js';
import { MIB } from '../../base/limits.js';
import { MAX_FUNCTION_TEXT_BYTES } from './limits.js';
import { textOf, type List } from './values.js';

/** Throws a ReplyError when the work has been too much. A step is about one byte read or made. */
export interface Meter {
  spend(steps: number): void;
}

/** V8 searches in linear time for a text of up to 250 characters. */
const LINEAR_SEARCH_BYTES = 128;
const STEPS_PER_OCCURRENCE = 16;
const NOT_ASCII = /[\x80-\xff]/;

export function bounded(text: string): string {
  if (text.length <= MAX_FUNCTION_TEXT_BYTES) return text;
  throw new ReplyError(`ERR a function's text may be at most ${MAX_FUNCTION_TEXT_BYTES / MIB} MiB long`);
}

export function changeCase(text: string, to: 'upper' | 'lower'): string {
  const change = (part: string): string => (to === 'upper' ? part.toUpperCase() : part.toLowerCase());
  return NOT_ASCII.test(bounded(text)) ? text.replace(/[^\x80-\xff]+/g, change) : change(text);
}

/** Occurrences may overlap. */
export function countOccurrences(text: string, part: string, meter: Meter): number {
  if (part === '') return text.length + 1;
  const head = part.slice(0, LINEAR_SEARCH_BYTES);
  let count = 0;
  for (let at = bounded(text).indexOf(head); at >= 0; at = text.indexOf(head, at + 1)) {
    meter.spend(STEPS_PER_OCCURRENCE + part.length);
    if (text.startsWith(part, at)) count++;
  }
  return count;
}

/** V8's slice keeps its whole text alive, which no budget would see. Slicing a joined text copies it first. */
function pieceOf(text: string, start: number, end: number): string {
  return ` ${text.slice(start, end)}`.slice(1);
}

/** A negative offset counts from the end. So does a negative count: -1 takes all the rest. */
export function substring(text: string, offset: number, count: number): string {
  const start = Math.max(0, Math.trunc(offset < 0 ? text.length + offset : offset));
  return pieceOf(text, start, Math.max(start, count < 0 ? text.length + count + 1 : start + count));
}

/** Empty pieces are left out. */
export function split(text: string, separators: string, stripped: string): List {
  const [isSeparator, isStripped] = [separators, stripped].map((characters) => new Set(bounded(characters)));
  const pieces: string[] = [];
  const { length } = bounded(text);
  for (let at = 0; at < length; at++) {
    let start = at;
    while (at < length && !isSeparator.has(text[at])) at++;
    let end = at;
    while (start < end && isStripped.has(text[start])) start++;
    while (start < end && isStripped.has(text[end - 1])) end--;
    if (start < end) pieces.push(pieceOf(text, start, end));
  }
  return pieces;
}

export function format(pattern: string, values: List): string {
  let text = '';
  let from = 0;
  let used = 0;
  for (let at = bounded(pattern).indexOf('%'); at >= 0; at = pattern.indexOf('%', from)) {
    const kind = pattern[at + 1];
    if (kind !== 's' && kind !== '%') throw new ReplyError('ERR format() knows only %s and %%');
    if (kind === 's' && used === values.length) throw new ReplyError('ERR format() needs an argument for each %s');
    text = bounded(text + pattern.slice(from, at) + (kind === 's' ? bounded(textOf(values[used++])) : '%'));
    from = at + 2;
  }
  return bounded(text + pattern.slice(from));
}
