// Finds the children of a container in canonical text. Each is written out as three integers:
//
//   [ start ][ end ][ whether it is a string with escapes ]
import { Byte } from '../../base/ascii';
import { endOfString, endOfValue, isCloser, isOpener, Skipped } from './skip';

const CHILD_BYTES = 12;

/** Returns the place after the value. */
function writeChild(start: usize, output: usize): usize {
  Skipped.hasEscapes = false;
  const end = inline.always(endOfValue(start));
  store<usize>(output, start);
  store<usize>(output, end, 4);
  store<i32>(output, Skipped.hasEscapes, 8);
  return end;
}

function areEqual(a: usize, b: usize, length: usize): bool {
  for (let offset: usize = 0; offset < length; offset += 16) {
    const same = <usize>ctz(~i8x16.bitmask(i8x16.eq(v128.load(a + offset), v128.load(b + offset))));
    if (same < 16) return offset + same >= length;
  }
  return true;
}

/** Takes a name that needs no escapes. */
export function findMember(object: usize, name: usize, nameLength: usize, output: usize): bool {
  if (load<u8>(object + 1) == Byte.CloseBrace) return false;
  let at = object;
  do {
    const nameStart = at + 2;
    const value = inline.always(endOfString(at + 1)) + 1;
    if (value - 2 - nameStart == nameLength && areEqual(nameStart, name, nameLength)) {
      writeChild(value, output);
      return true;
    }
    at = inline.always(endOfValue(value));
  } while (load<u8>(at) == Byte.Comma);
  return false;
}

export function findItem(array: usize, index: i32, output: usize): bool {
  if (load<u8>(array + 1) == Byte.CloseBracket) return false;
  let at = array;
  for (; index > 0; index--) {
    at = inline.always(endOfValue(at + 1));
    if (load<u8>(at) != Byte.Comma) return false;
  }
  writeChild(at + 1, output);
  return true;
}

/** Returns how many it wrote. */
export function listChildren(container: usize, onlyContainers: bool, output: usize): i32 {
  if (isCloser(load<u8>(container + 1))) return 0;
  const isObject = load<u8>(container) == Byte.OpenBrace;
  let count = 0;
  let at = container;
  do {
    const value = isObject ? inline.always(endOfString(at + 1)) + 1 : at + 1;
    at = inline.always(writeChild(value, output + count * CHILD_BYTES));
    count += i32(!onlyContainers || isOpener(load<u8>(value)));
  } while (load<u8>(at) == Byte.Comma);
  return count;
}
