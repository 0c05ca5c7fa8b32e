import fc from 'fast-check';

export const SEED = Number(process.env.SEED ?? 20261220);

fc.configureGlobal({ seed: SEED });

/** A seeded generator, for tests that build long sequences by themselves. */
export function randomness(salt = 0) {
  let state = SEED + salt;
  const fraction = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (bound: number) => Math.floor(fraction() * bound);
  return { fraction, below, pick: <T>(...items: T[]) => items[below(items.length)] };
}
