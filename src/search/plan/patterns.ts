// Finds the terms that a prefix, a suffix, an infix, a wildcard or a fuzzy word stands for.
import { Byte } from '../../base/ascii.js';
import { binaryBytes, equalBytes } from '../../base/bytes.js';
import { ReplyError } from '../../base/errors.js';
import type { Settings } from '../../config/settings.js';
import { echo } from '../arguments.js';
import { MAX_TERM_PATTERN_BYTES } from '../limits.js';
import type { Pattern } from '../query/syntax.js';
import type { Dictionary } from '../structures/dictionary.js';
import type { Deadline } from './deadline.js';

type Test = (bytes: Buffer, start: number, end: number) => boolean;

const ANY_RUN = -1;
const ANY_ONE = -2;
/** What it costs to reach a term, in steps of the deadline. */
const TERM_STEPS = 8;

const shortTerm = new Int32Array(MAX_TERM_PATTERN_BYTES);

/** A term may be longer than a plain array can be. */
function roomFor(characters: number): Int32Array {
  return characters <= shortTerm.length ? shortTerm : new Int32Array(characters);
}

/** Writes each UTF-8 character as one number, and returns how many there are. */
function readCharacters(bytes: Buffer, start: number, end: number, target: Int32Array): number {
  let count = 0;
  for (let at = start; at < end; at++) {
    const isContinued = (bytes[at] & 0xc0) === 0x80 && count > 0 && target[count - 1] >= Byte.FirstNonAscii;
    if (isContinued) target[count - 1] = ((target[count - 1] << 6) | (bytes[at] & 0x3f)) & 0x3fffffff;
    else target[count++] = bytes[at];
  }
  return count;
}

function charactersOf(bytes: Buffer): number[] {
  const characters = roomFor(bytes.length);
  return [...characters.subarray(0, readCharacters(bytes, 0, bytes.length, characters))];
}

/** Only the latest star is ever retried, so the time is never exponential. */
function wildcardTest(text: Buffer, deadline: Deadline): Test {
  const written = charactersOf(text);
  const pattern: number[] = [];
  for (let i = 0; i < written.length; i++) {
    if (written[i] === Byte.Backslash && i + 1 < written.length) pattern.push(written[++i]);
    else pattern.push(written[i] === Byte.Star ? ANY_RUN : written[i] === Byte.Question ? ANY_ONE : written[i]);
  }
  return (bytes, start, end) => {
    const term = roomFor(end - start);
    const length = readCharacters(bytes, start, end, term);
    let next = 0;
    for (let at = 0, afterStar = -1, starEnd = 0; at < length;) {
      const wanted = next < pattern.length ? pattern[next++] : undefined;
      if (wanted === ANY_RUN) {
        afterStar = next;
        starEnd = at;
      } else if (wanted === ANY_ONE || wanted === term[at]) {
        at++;
      } else {
        if (afterStar < 0) return false;
        deadline.spend(next - afterStar);
        next = afterStar;
        at = ++starEnd;
      }
    }
    while (next < pattern.length && pattern[next] === ANY_RUN) next++;
    return next === pattern.length;
  };
}

/** Levenshtein's distance, given up as soon as it must be too large. */
function fuzzyTest(text: Buffer, distance: number, deadline: Deadline): Test {
  const word = charactersOf(text);
  const row = new Int32Array(word.length + 1);
  return (bytes, start, end) => {
    if (end - start < word.length - distance) return false;
    const term = roomFor(end - start);
    const length = readCharacters(bytes, start, end, term);
    if (Math.abs(length - word.length) > distance) return false;
    for (let j = 0; j <= word.length; j++) row[j] = j;
    for (let i = 0; i < length; i++) {
      let diagonal = row[0];
      let least = ++row[0];
      for (let j = 1; j <= word.length; j++) {
        const replaced = diagonal + Number(term[i] !== word[j - 1]);
        diagonal = row[j];
        least = Math.min(least, (row[j] = Math.min(replaced, diagonal + 1, row[j - 1] + 1)));
      }
      deadline.spend(word.length);
      if (least > distance) return false;
    }
    return row[word.length] <= distance;
  };
}

/** Tells whether a term matches. */
function testOf(pattern: Pattern, deadline: Deadline): Test {
  const text = binaryBytes(pattern.text);
  const { length } = text;
  if (pattern.shape !== 'prefix' && length > MAX_TERM_PATTERN_BYTES) {
    throw new ReplyError(`A pattern or a fuzzy word may be at most ${MAX_TERM_PATTERN_BYTES} bytes long`);
  }
  switch (pattern.shape) {
    case 'prefix':
      return (bytes, start, end) => end - start >= length && equalBytes(text, 0, bytes, start, length);
    case 'suffix':
      return (bytes, start, end) => end - start >= length && equalBytes(text, 0, bytes, end - length, length);
    case 'infix':
      return (bytes, start, end) => {
        for (; start + length <= end; start++) {
          if (bytes[start] !== text[0]) continue;
          if (equalBytes(text, 0, bytes, start, length)) return true;
          deadline.spend(length);
        }
        return false;
      };
    case 'wildcard':
      return wildcardTest(text, deadline);
    case 'fuzzy':
      return fuzzyTest(text, pattern.distance, deadline);
  }
}

/** The terms come in the order of their bytes. */
export function expand(pattern: Pattern, terms: Dictionary, settings: Settings, deadline: Deadline): number[] {
  const { shape, text } = pattern;
  const found: number[] = [];
  if (shape !== 'wildcard' && shape !== 'fuzzy' && text.length < settings.searchMinPrefix) return found;
  const test = testOf(pattern, deadline);
  const visit = (term: number): void => {
    const start = terms.startOf(term);
    const end = terms.endOf(term);
    deadline.spend(TERM_STEPS + end - start);
    if (!test(terms.bytesOf(term), start, end) || found.push(term) <= settings.searchMaxPrefixExpansions) return;
    throw new ReplyError(
      `\`${echo(text)}\` stands for more than ${found.length - 1} terms. Make it longer, or raise search-max-prefix-expansions`,
    );
  };
  const prefix = shape === 'prefix' ? text : shape === 'wildcard' ? text.split(/[*?\\]/, 1)[0] : '';
  if (prefix !== '') terms.forEachWithPrefix(binaryBytes(prefix), visit);
  else for (let term = 0; term < terms.end; term++) if (terms.has(term)) visit(term);
  return prefix === '' ? found.sort((a, b) => terms.compare(a, b)) : found;
}
