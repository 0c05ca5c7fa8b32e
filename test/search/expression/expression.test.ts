import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { ReplyError } from '../../../src/base/errors.js';
import { compileCondition, compileExpression } from '../../../src/search/expression/compile.js';
import { formatNumber, type Value } from '../../../src/search/expression/values.js';
import { SEED } from '../../support/seed.js';

const ROW: Record<string, Value> = { n: 7, s: 'Hello', digits: '12', none: null, at: '2.498,48.473', 'a-b': 1 };
/** Sunday, 3 January 2021, 15:04:05: in the last ISO week of the year before. */
const TIME = 1609686245;

const property = (name: string) => (row: typeof ROW) => row[name];
const evaluate = (text: string, row = ROW) =>
  compileExpression(text, { property, parameter: (name) => ({ p: '1) || (1' })[name], meter: { spend() {} } })(row);

const VALUES: [string, Value][] = [
  ['1 + 2 * 3 - 4 / 8', 6.5],
  ['10 - 3 - 2', 5],
  ['2 * 3 ^ 2', 18],
  ['2 ^ 3 ^ 2', 512],
  ['@n-1', 6],
  ['-@n % 4', -3],
  ['1.5e2 + .5', 150.5],
  ['-inf < -1e308', 1],
  ['1 / 0', Infinity],
  ['@digits * 2', 24],
  ['@s * 2', null],
  ['@absent + 1', null],
  ['@a\\-b', 1],
  ['$p', '1) || (1'],
  [`'it\\'s' == "it's"`, 1],
  ['1 || 0 && 0', 1],
  ['!(@n < 3) && !!@s', 1],
  ['@digits > 9', 1],
  ['@digits > "9"', 0],
  ['@s != 1', 1],
  ['@none < 0', 1],
  ['@none == NULL', 1],
  ['@absent == NULL', 1],
  ['@absent < 1 || @absent != 1 || @absent != ""', 0],
  ['exists(@none) - exists(@absent)', 1],
  ['case(exists(@absent), format("%d"), "no")', 'no'],
  ['abs(-2) + ceil(0.2) + floor(1.8) + sqrt(9) + log2(8) + log(exp(1))', 11],
  ['ceil(@none)', NaN],
  ['UPPER(@s)', 'HELLO'],
  ['lower("A\xc3\x89B")', 'a\xc3\x89b'],
  ['upper(@none)', null],
  ['strlen(@s)', 5],
  ['startswith(@s, "He") - startswith(@s, "e")', 1],
  ['contains("aaa", "aa")', 2],
  ['contains(@s, "")', 6],
  [`contains("${'a'.repeat(300)}b", "${'a'.repeat(200)}b")`, 1],
  ['substr(@s, 1, 3)', 'ell'],
  ['substr(@s, -2, -1)', 'lo'],
  ['substr(@s, 9, 1)', ''],
  ['format("%s/%s/%s 100%%", @s, 1 / 3, @none)', 'Hello/0.333333333333/(null) 100%'],
  ['split("a, b ,,c")', ['a', 'b', 'c']],
  ['split("-a-;b c", "; ", "-")', ['a', 'b', 'c']],
  ['to_number(@digits)', 12],
  ['to_str(@n)', '7'],
  ['matched_terms()', null],
  ['geodistance(@at, 2.5, 48.5)', 3006.73],
  ['geodistance(2.5, 48.5, "2.498, 48.473")', 3006.73],
  ['geodistance(@at, @at) + geodistance(1, 2, 1, 2)', 0],
  ['geodistance(@none, 1, 2)', NaN],
  [`timefmt(${TIME})`, '2021-01-03T15:04:05Z'],
  [`timefmt(${TIME}, "%c|%D|%r|%A %B")`, 'Sun Jan  3 15:04:05 2021|01/03/21|03:04:05 PM|Sunday January'],
  [`timefmt(${TIME}, "%G-%V-%u %U %W %j %s %%F %q")`, `2020-53-7 01 00 003 ${TIME} %F %q`],
  ['timefmt(1e300)', null],
  ['parsetime("2021-01-03T15:04:05Z")', TIME],
  ['parsetime("3 jan 21,  4:04:05 pm +01:00", "%d %B %y, %r %z")', TIME],
  ['parsetime("2021-13-01", "%F")', null],
  [`minute(${TIME})`, TIME - 5],
  [`timefmt(hour(${TIME}))`, '2021-01-03T15:00:00Z'],
  [`timefmt(day(${TIME}))`, '2021-01-03T00:00:00Z'],
  [`timefmt(month(${TIME}))`, '2021-01-01T00:00:00Z'],
  [`format("%s %s %s", year(${TIME}), monthofyear(${TIME}), dayofmonth(${TIME}))`, '2021 0 3'],
  [`format("%s %s", dayofweek(${TIME}), dayofyear(${TIME}))`, '0 2'],
  ['year(@s)', null],
];

describe('an expression', () => {
  test('gives the documented values', () => {
    for (const [text, value] of VALUES) expect(evaluate(text), text).toEqual(value);
  });

  test.each([
    ['', 'Syntax error at offset 0: expected a number'],
    ['@n +', 'Syntax error at offset 4: expected a number'],
    ['@n = 1', "Syntax error at offset 3 near '= 1': a comparison is written =="],
    ['(1 2)', "expected an operator or ')'"],
    ['price > 1', 'a property is written @price'],
    ['"abc', 'no closing quote'],
    ['uper(@s)', "Unknown function name 'uper'. Did you mean upper?"],
    ['constructor(1)', 'Unknown function name'],
    ['substr(@s)', 'substr takes 3 arguments, not 1'],
    ['$q', 'No such parameter `q`'],
    ['format("%s")', 'an argument for each %s'],
    ['format("%d", 1)', 'only %s and %%'],
  ])('%j is refused', (text, message) => {
    expect(() => evaluate(text)).toThrow(message);
  });

  test('may be a long chain, but neither deep nor endless', () => {
    expect(evaluate(Array(30_000).fill('1').join('+'))).toBe(30_000);
    for (const part of ['(', '!', '-', '2^', 'abs(']) expect(() => evaluate(part.repeat(9000))).toThrow('nest at most');
    expect(() => evaluate('1+'.repeat(40_000))).toThrow('at most 65536 bytes');
    expect(() => evaluate('format("%s%s", @s, @s)', { s: 'x'.repeat(3e6) })).toThrow('at most 4 MiB');
  });

  test('as a condition has the same amount of work for each document', () => {
    const holds = compileCondition(Array(100).fill('strlen(@s)').join(' && '), property);
    for (let i = 0; i < 5; i++) expect(holds({ s: 'x'.repeat(100_000) })).toBe(true);
    expect(() => holds({ s: 'x'.repeat(1e6) })).toThrow('too much work');
    expect(holds({})).toBe(false);
  });

  test('reads back the time that it wrote', () => {
    const patterns = fc.constantFrom('%FT%TZ', '%c', '%j %Y %r %z', '%A, %d %B %Y %R:%S %Z', '%s');
    const readsBack = (n: number, s: string) => evaluate('parsetime(timefmt(@n, @s), @s)', { n, s }) === n;
    fc.assert(fc.property(fc.integer({ min: 0, max: 2 ** 31 - 1 }), patterns, readsBack), { seed: SEED });
  });

  test('that is mutated gives a value or a clean error', () => {
    const sample = fc.constantFrom(...VALUES.map(([text]) => text));
    const piece = fc.oneof(sample, fc.constantFrom(...'()"\'\\@$%,!^-.e \0\xff', '', 'NULL', '1e999', 'split(@s)'));
    const edit = fc.tuple(fc.nat(), fc.nat(3), piece);
    const outcomes = new Set<string>();
    for (const [start, edits] of fc.sample(fc.tuple(sample, fc.array(edit, { maxLength: 3 })), {
      seed: SEED,
      numRuns: 5000,
    })) {
      const text = edits.reduce((text, [place, cut, added]) => {
        const at = place % (text.length + 1);
        return text.slice(0, at) + added + text.slice(at + cut);
      }, start);
      try {
        outcomes.add(typeof evaluate(text));
      } catch (error) {
        expect(error, text).toBeInstanceOf(ReplyError);
        outcomes.add('error');
      }
    }
    expect([...outcomes]).toEqual(expect.arrayContaining(['number', 'string', 'object', 'error']));
  });
});

test('numbers print as integers, or with twelve digits', () => {
  const numbers = [-0, 1700000000002, 2 ** 62, 2 ** 63, 0.1 + 0.2, 2 / 3, 1700000000000.5, 0.0001, 0.00001234, NaN];
  expect(numbers.map(formatNumber).join(' ')).toBe(
    '0 1700000000002 4611686018427387904 9.22337203685e+18 0.3 0.666666666667 1.7e+12 0.0001 1.234e-05 nan',
  );
});

test('a fraction is rounded as its exact value would be, also next to a tie', () => {
  const digits = fc.integer({ min: 10 ** 11, max: 10 ** 12 - 1 });
  const tail = fc.constantFrom('5', '4999', '5001', '49999999', '2', '87');
  fc.assert(
    fc.property(digits, tail, fc.integer({ min: -3, max: 11 }), fc.boolean(), (head, rest, exponent, isNegative) => {
      const value = Number(`${isNegative ? '-' : ''}0.${head}${rest}e${exponent}`);
      fc.pre(!/^-?\d\.\d{11}50+e/.test(value.toExponential(40))); // an exact tie goes to the even digit
      expect(formatNumber(value)).toBe(String(Number(value.toPrecision(12))));
    }),
    { seed: SEED, numRuns: 5000 },
  );
});
