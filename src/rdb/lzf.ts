import { Malformed } from './format.js';

const LITERAL_RUNS = 32;
const LONG_MATCH = 7;
/** The longest match is 264 bytes, and takes three. */
const MAX_EXPANSION = 88;

/** Expands LZF: runs of literal bytes, and matches that repeat earlier output. */
export function decompress(input: Buffer, length: number): Buffer {
  const damaged = (): Malformed => new Malformed('a compressed string is damaged');
  if (length > input.length * MAX_EXPANSION) throw damaged();
  const output = Buffer.allocUnsafe(length);
  let written = 0;
  let at = 0;
  while (at < input.length && written <= length) {
    const control = input[at++];
    if (control < LITERAL_RUNS) {
      for (let left = control + 1; left > 0; left--) output[written++] = input[at++];
      continue;
    }
    const count = (control >> 5) + (control >> 5 === LONG_MATCH ? input[at++] : 0) + 2;
    const distance = (((control & 0x1f) << 8) | input[at++]) + 1;
    if (distance > written) throw damaged();
    for (const end = written + count; written < end; written++) output[written] = output[written - distance];
  }
  if (written !== length || at !== input.length) throw damaged();
  return output;
}
