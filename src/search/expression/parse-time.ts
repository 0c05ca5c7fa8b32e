// Reads a time as POSIX's strptime does in the C locale. It is in UTC unless it gives an offset.
import { DAYS, HOUR_SECONDS, midnight, MINUTE_SECONDS, MONTHS, SHORT_NAME_LENGTH, spelledOut } from './dates.js';

class Parts {
  year = 1900;
  /** From 1. */
  month = 1;
  day = 1;
  hour = 0;
  minute = 0;
  second = 0;
  isAfternoon: boolean | undefined;
  offsetSeconds = 0;
  timestamp: number | undefined;

  get seconds(): number {
    const hour = this.isAfternoon === undefined ? this.hour : (this.hour % 12) + (this.isAfternoon ? 12 : 0);
    const sinceMidnight = hour * HOUR_SECONDS + this.minute * MINUTE_SECONDS + this.second;
    return this.timestamp ?? midnight(this.year, this.month - 1, this.day) + sinceMidnight - this.offsetSeconds;
  }
}

interface Conversion {
  readonly pattern: RegExp;
  /** Returns false for a value that is out of range. */
  readonly store: (parts: Parts, text: string) => boolean | void;
}

/** Two digits name a year from 1969 to 2068. */
const FIRST_SHORT_YEAR = 69;
const BLANKS = /[ \t\r\n]*/y;

function numeric(least: number, most: number, store: (parts: Parts, value: number) => void = () => {}): Conversion {
  return {
    pattern: new RegExp(` *\\d{1,${String(most).length}}`, 'y'),
    store(parts, text) {
      store(parts, Number(text));
      return Number(text) >= least && Number(text) <= most;
    },
  };
}

function named(names: readonly string[], store: (parts: Parts, index: number) => void = () => {}): Conversion {
  const short = (name: string): string => name.slice(0, SHORT_NAME_LENGTH).toLowerCase();
  return {
    pattern: new RegExp([...names, ...names.map(short)].join('|'), 'iy'),
    store: (parts, text) => void store(parts, names.map(short).indexOf(short(text))),
  };
}

const weekday = named(DAYS);
const monthName = named(MONTHS, (parts, index) => (parts.month = index + 1));
const day = numeric(1, 31, (parts, value) => (parts.day = value));
const week = numeric(0, 53);

const CONVERSIONS: Readonly<Record<string, Conversion | undefined>> = {
  a: weekday,
  A: weekday,
  b: monthName,
  B: monthName,
  d: day,
  e: day,
  H: numeric(0, 23, (parts, value) => (parts.hour = value)),
  I: numeric(1, 12, (parts, value) => (parts.hour = value % 12)),
  j: numeric(1, 366, (parts, value) => Object.assign(parts, { month: 1, day: value })),
  m: numeric(1, 12, (parts, value) => (parts.month = value)),
  M: numeric(0, 59, (parts, value) => (parts.minute = value)),
  p: named(['AM', 'PM'], (parts, index) => (parts.isAfternoon = index === 1)),
  s: { pattern: /\d{1,15}/y, store: (parts, text) => void (parts.timestamp = Number(text)) },
  S: numeric(0, 61, (parts, value) => (parts.second = value)),
  u: numeric(1, 7),
  U: week,
  V: week,
  w: numeric(0, 6),
  W: week,
  y: numeric(0, 99, (parts, value) => (parts.year = value + (value < FIRST_SHORT_YEAR ? 2000 : 1900))),
  Y: numeric(0, 9999, (parts, value) => (parts.year = value)),
  z: {
    pattern: /Z|[+-]\d\d(:?[0-5]\d)?/y,
    store(parts, text) {
      const digits = text.replace(/\D/g, '');
      const seconds = Number(digits.slice(0, 2)) * HOUR_SECONDS + Number(digits.slice(2)) * MINUTE_SECONDS;
      parts.offsetSeconds = text.startsWith('-') ? -seconds : seconds;
    },
  },
  Z: named(['UTC', 'GMT']),
  '%': { pattern: /%/y, store: () => {} },
};

/** Seconds since 1970, or null if the text does not start as the pattern says. */
export function parseTime(text: string, pattern: string): number | null {
  const parts = new Parts();
  let at = 0;
  const take = (expected: RegExp): string | undefined => {
    expected.lastIndex = at;
    const found = expected.exec(text)?.[0];
    at += found?.length ?? 0;
    return found;
  };
  for (const [item] of spelledOut(pattern).matchAll(/%?[^]/g)) {
    if (item.startsWith('%')) {
      const conversion = CONVERSIONS[item.slice(1)];
      const found = conversion && take(conversion.pattern);
      if (found === undefined || conversion?.store(parts, found) === false) return null;
    } else if (' \t\r\n'.includes(item)) {
      take(BLANKS);
    } else if (text[at++] !== item) {
      return null;
    }
  }
  return parts.seconds;
}
