// A write from a Redis primary must have the effect that it had there. RedisJSON turns a path into concrete ones
// first, and then follows each in turn through the document as it has become. One that leads nowhere is skipped.
import type { Call } from '../../dispatch/call.js';
import { placeAfter, stepsTo } from '../../path/concrete.js';
import type { Matches } from '../../path/nodes.js';
import type { Place } from '../../value/undo.js';

export function isFromRedis({ session }: Call): boolean {
  return session.replaySource === 'redis';
}

export function forEachAsRedis(
  { store }: Call,
  matches: Matches,
  wanted: readonly number[],
  edit: (place: Place, match: number) => void,
): void {
  const ways = wanted.map((match) => matches.place(match)).map((place) => ({ ...place, steps: stepsTo(store, place) }));
  ways.forEach(({ root, steps }, i) => {
    const place = placeAfter(store, root, steps);
    if (place) edit(place, wanted[i]);
  });
}
