// Numbers as C converts and prints them on x86-64, where most scripts were written. Lua's binary has 32-bit longs.
import { Byte, isDigit } from '../base/ascii.js';

const TWO_TO_63 = 2 ** 63;
/** Digits that are always exact in a double. */
const SAFE_DIGITS = 15;
/** Digits with which every double reads back. */
export const EXACT_DIGITS = 17;
/** The most that toExponential gives, and enough to tell a tie from what is only near one. */
const ALL_DIGITS = 100;
/** Below this, %g uses an exponent. */
const LEAST_PLAIN = 1e-4;

/** `(long) value`: what does not fit becomes the least value. */
export function toInt64(value: number): bigint {
  return BigInt(Math.abs(value) < TWO_TO_63 ? Math.trunc(value) : -TWO_TO_63);
}

/** `(unsigned long) value` */
export function toUint64(value: number): bigint {
  if (value >= 2 * TWO_TO_63) return 0n;
  return value >= TWO_TO_63 ? BigInt(value) : BigInt.asUintN(64, toInt64(value));
}

/** `(int) (long) value` */
export function toInt32(value: number): number {
  return Math.abs(value) < TWO_TO_63 ? value | 0 : 0;
}

/** The value of a few plain digits, which most numbers in scripts are. NaN for anything else. */
export function readDigits(bytes: Buffer, start: number, end: number): number {
  if (start === end || end - start > SAFE_DIGITS) return NaN;
  let value = 0;
  for (let at = start; at < end; at++) {
    if (!isDigit(bytes[at])) return NaN;
    value = value * 10 + (bytes[at] - Byte.Zero);
  }
  return value;
}

/** An integer that every precision from 14 up prints as its digits. */
export function isPlainInteger(value: number): boolean {
  return Number.isInteger(value) && Math.abs(value) < 1e14 && !Object.is(value, -0);
}

/** JavaScript rounds a tie up, and C to the even digit. */
function roundedDigits(magnitude: number, precision: number): string {
  const longer = magnitude.toExponential(precision);
  const isTie = /[02468]\.?5e/.test(longer) && magnitude.toExponential(ALL_DIGITS).replace(/0+e/, 'e') === longer;
  return isTie ? longer.replace('5e', 'e') : magnitude.toExponential(precision - 1);
}

const signProbe = new DataView(new ArrayBuffer(Float64Array.BYTES_PER_ELEMENT));

/** `printf("%.*g", precision, value)` */
export function formatGeneral(value: number, precision: number): string {
  const isShortestExact = precision <= SAFE_DIGITS || Number.isInteger(value);
  if (isShortestExact && Math.abs(value) >= LEAST_PLAIN && Math.abs(value) <= Number.MAX_SAFE_INTEGER) {
    const shortest = String(value);
    if (shortest.length <= precision) return shortest;
  }
  if (Object.is(value, 0)) return '0';
  signProbe.setFloat64(0, value);
  const sign = signProbe.getInt8(0) < 0 ? '-' : '';
  if (!Number.isFinite(value)) return sign + (Number.isNaN(value) ? 'nan' : 'inf');
  const [mantissa, power] = roundedDigits(Math.abs(value), precision).split('e');
  const digits = mantissa.replace('.', '').replace(/(?<=.)0+$/, '');
  const exponent = Number(power);
  const withPoint = (whole: number): string =>
    digits.length > whole ? `${digits.slice(0, whole)}.${digits.slice(whole)}` : digits.padEnd(whole, '0');
  if (exponent < Math.log10(LEAST_PLAIN) || exponent >= precision)
    return `${sign}${withPoint(1)}e${power[0]}${power.slice(1).padStart(2, '0')}`;
  return sign + (exponent < 0 ? `0.${'0'.repeat(-exponent - 1)}${digits}` : withPoint(exponent + 1));
}
