// The parts of a time, and its text as POSIX's strftime writes it in UTC and the C locale.

export const ISO_FORMAT = '%FT%TZ';
export const DAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
export const MONTHS = 'January February March April May June July August September October November December'.split(
  ' ',
);
export const SHORT_NAME_LENGTH = 3;
export const MINUTE_SECONDS = 60;
export const HOUR_SECONDS = 60 * MINUTE_SECONDS;
export const DAY_SECONDS = 24 * HOUR_SECONDS;

/** Conversions that stand for several others. */
const SHORTHANDS: Readonly<Record<string, string | undefined>> = {
  c: '%a %b %e %H:%M:%S %Y',
  D: '%m/%d/%y',
  F: '%Y-%m-%d',
  h: '%b',
  n: '\n',
  r: '%I:%M:%S %p',
  R: '%H:%M',
  t: '\t',
  T: '%H:%M:%S',
  x: '%m/%d/%y',
  X: '%H:%M:%S',
};

/** Also drops the modifiers E and O, which mean nothing in the C locale. */
export function spelledOut(pattern: string): string {
  return pattern.replace(/%[EO]?([^])/g, (_, letter: string) => SHORTHANDS[letter] ?? `%${letter}`);
}

/** The start of a day, in seconds. Unlike `Date.UTC`, this takes the years up to 99 as they are. */
export function midnight(year: number, month: number, day: number): number {
  return new Date(0).setUTCFullYear(year, month, day) / 1000;
}

function secondsOf(date: Date): number {
  return date.getTime() / 1000;
}

function roundedTo(unit: number): (date: Date) => number {
  return (date) => Math.floor(secondsOf(date) / unit) * unit;
}

/** From 0. */
function dayOfYear(date: Date): number {
  return Math.floor((secondsOf(date) - midnight(date.getUTCFullYear(), 0, 1)) / DAY_SECONDS);
}

export const DATE_PARTS: Readonly<Record<string, (date: Date) => number>> = {
  minute: roundedTo(MINUTE_SECONDS),
  hour: roundedTo(HOUR_SECONDS),
  day: roundedTo(DAY_SECONDS),
  month: (date) => midnight(date.getUTCFullYear(), date.getUTCMonth(), 1),
  year: (date) => date.getUTCFullYear(),
  monthofyear: (date) => date.getUTCMonth(),
  dayofmonth: (date) => date.getUTCDate(),
  dayofweek: (date) => date.getUTCDay(),
  dayofyear: dayOfYear,
};

function daysSinceMonday(date: Date): number {
  return (date.getUTCDay() + DAYS.length - 1) % DAYS.length;
}

/** An ISO week belongs to the year of its Thursday. */
function thursdayOf(date: Date): Date {
  return new Date((secondsOf(date) + (DAYS.indexOf('Thursday') - 1 - daysSinceMonday(date)) * DAY_SECONDS) * 1000);
}

function weekOf(date: Date, daysIntoWeek: number): number {
  return (dayOfYear(date) + DAYS.length - daysIntoWeek) / DAYS.length;
}

function padded(value: number, width = 2, filler = '0'): string {
  return String(Math.floor(value)).padStart(width, filler);
}

const CONVERSIONS: Readonly<Record<string, ((date: Date) => string | number) | undefined>> = {
  a: (date) => DAYS[date.getUTCDay()].slice(0, SHORT_NAME_LENGTH),
  A: (date) => DAYS[date.getUTCDay()],
  b: (date) => MONTHS[date.getUTCMonth()].slice(0, SHORT_NAME_LENGTH),
  B: (date) => MONTHS[date.getUTCMonth()],
  C: (date) => padded(date.getUTCFullYear() / 100),
  d: (date) => padded(date.getUTCDate()),
  e: (date) => padded(date.getUTCDate(), 2, ' '),
  g: (date) => padded(thursdayOf(date).getUTCFullYear() % 100),
  G: (date) => thursdayOf(date).getUTCFullYear(),
  H: (date) => padded(date.getUTCHours()),
  I: (date) => padded(date.getUTCHours() % 12 || 12),
  j: (date) => padded(dayOfYear(date) + 1, 3),
  k: (date) => padded(date.getUTCHours(), 2, ' '),
  l: (date) => padded(date.getUTCHours() % 12 || 12, 2, ' '),
  m: (date) => padded(date.getUTCMonth() + 1),
  M: (date) => padded(date.getUTCMinutes()),
  p: (date) => (date.getUTCHours() < 12 ? 'AM' : 'PM'),
  s: secondsOf,
  S: (date) => padded(date.getUTCSeconds()),
  u: (date) => daysSinceMonday(date) + 1,
  U: (date) => padded(weekOf(date, date.getUTCDay())),
  V: (date) => padded(weekOf(thursdayOf(date), 0)),
  w: (date) => date.getUTCDay(),
  W: (date) => padded(weekOf(date, daysSinceMonday(date))),
  y: (date) => padded(date.getUTCFullYear() % 100),
  Y: (date) => date.getUTCFullYear(),
  z: () => '+0000',
  Z: () => 'GMT',
  '%': () => '%',
};

/** An unknown conversion stays as it is written. */
export function formatTime(date: Date, pattern: string): string {
  return spelledOut(pattern).replace(/%([^])/g, (whole, letter: string) =>
    String(CONVERSIONS[letter]?.(date) ?? whole),
  );
}
