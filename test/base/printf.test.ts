import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatGeneral } from '../../src/base/printf.js';

/** `%g` of a positive number by the C standard's words, in exact arithmetic. */
function model(value: number, precision: number) {
  let doublings = 0;
  for (; !Number.isInteger(value); doublings++) value *= 2;
  const all = String(BigInt(value) * 5n ** BigInt(doublings));
  const kept = BigInt(all.slice(0, precision).padEnd(precision, '0'));
  const rest = all.slice(precision).replace(/0+$/, '');
  const digits = String(kept + (rest > '5' || (rest === '5' && kept % 2n === 1n) ? 1n : 0n));
  const exponent = all.length - 1 - doublings + digits.length - precision;
  const pointed = (text: string, at: number) => `${text.slice(0, at)}.${text.slice(at)}`.replace(/\.?0*$/, '');
  if (exponent < -4 || exponent >= precision)
    return `${pointed(digits, 1)}e${exponent < 0 ? '-' : '+'}${String(Math.abs(exponent)).padStart(2, '0')}`;
  return exponent < 0 ? pointed('0'.repeat(-exponent) + digits, 1) : pointed(digits, exponent + 1);
}

test.each([
  [0, 17, '0'],
  [-0, 17, '-0'],
  [-Infinity, 17, '-inf'],
  [0.1, 17, '0.10000000000000001'],
  [0.1, 14, '0.1'],
  [1e17, 17, '1e+17'],
  [-0.00001, 12, '-1e-05'],
  [2.5, 1, '2'],
  [3.5, 1, '4'],
  [999.5, 3, '1e+03'],
  [2 ** -25, 17, '2.9802322387695312e-08'],
])('%s to %i digits is %s', (value, precision, text) => {
  expect(formatGeneral(value, precision)).toBe(text);
});

test('every number is rounded as in C, ties included', () => {
  const whole = fc.oneof(fc.integer({ min: 1, max: 9999 }), fc.integer({ min: 1, max: Number.MAX_SAFE_INTEGER }));
  const scaled = (base: number, most: number) =>
    fc.tuple(whole, fc.integer({ min: -8, max: most })).map(([digits, power]) => digits / base ** power);
  const any = fc.double({ min: Number.MIN_VALUE, max: Number.MAX_VALUE, noNaN: true });
  fc.assert(
    fc.property(fc.oneof(any, scaled(2, 30), scaled(10, 20)), fc.integer({ min: 1, max: 17 }), (value, precision) => {
      expect(formatGeneral(value, precision)).toBe(model(value, precision));
    }),
    { numRuns: 20_000 },
  );
});
