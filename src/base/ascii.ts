/** The bytes that RESP, JSON and paths give a meaning to. */
export const enum Byte {
  Backspace = 0x08,
  Tab = 0x09,
  LineFeed = 0x0a,
  FormFeed = 0x0c,
  CarriageReturn = 0x0d,
  Space = 0x20,
  Bang = 0x21,
  Quote = 0x22,
  Dollar = 0x24,
  Percent = 0x25,
  Apostrophe = 0x27,
  OpenParen = 0x28,
  CloseParen = 0x29,
  Star = 0x2a,
  Plus = 0x2b,
  Comma = 0x2c,
  Minus = 0x2d,
  Dot = 0x2e,
  Slash = 0x2f,
  Zero = 0x30,
  Nine = 0x39,
  Colon = 0x3a,
  Less = 0x3c,
  Equals = 0x3d,
  Greater = 0x3e,
  Question = 0x3f,
  At = 0x40,
  UpperA = 0x41,
  UpperZ = 0x5a,
  OpenBracket = 0x5b,
  Backslash = 0x5c,
  CloseBracket = 0x5d,
  Caret = 0x5e,
  LowerA = 0x61,
  LowerB = 0x62,
  LowerE = 0x65,
  LowerF = 0x66,
  LowerN = 0x6e,
  LowerR = 0x72,
  LowerT = 0x74,
  LowerU = 0x75,
  LowerZ = 0x7a,
  OpenBrace = 0x7b,
  CloseBrace = 0x7d,
  Tilde = 0x7e,
  FirstNonAscii = 0x80,
}

const CASE_BIT = 0x20;

export function isDigit(byte: number): boolean {
  return byte >= Byte.Zero && byte <= Byte.Nine;
}

export function isLetter(byte: number): boolean {
  return (byte | CASE_BIT) >= Byte.LowerA && (byte | CASE_BIT) <= Byte.LowerZ;
}

export function toLowerCase(byte: number): number {
  return byte >= Byte.UpperA && byte <= Byte.UpperZ ? byte | CASE_BIT : byte;
}

/** White space as JSON and JSONPath define it. */
export function isBlank(byte: number): boolean {
  if (byte > Byte.Space) return false;
  return byte === Byte.Space || byte === Byte.LineFeed || byte === Byte.Tab || byte === Byte.CarriageReturn;
}

/** The value of a hexadecimal digit, or -1. */
export function hexValue(byte: number): number {
  if (isDigit(byte)) return byte - Byte.Zero;
  const letter = toLowerCase(byte);
  return letter >= Byte.LowerA && letter <= Byte.LowerF ? letter - Byte.LowerA + 10 : -1;
}
