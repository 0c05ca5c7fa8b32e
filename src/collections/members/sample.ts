// Draws members at random.
import type { Members, Place } from './members.js';
import { Table } from './table.js';

/** A draw from a table costs about as much as passing this many members. */
const MEMBERS_PER_DRAW = 4;

function isWorthDrawing(members: Members, count: number): boolean {
  return count === 1 || (members instanceof Table && count * MEMBERS_PER_DRAW < members.size);
}

/** A member may come more than once. */
export function drawWithRepeats(members: Members, count: number): Place[] {
  if (isWorthDrawing(members, count)) return Array.from({ length: count }, () => members.randomPlace());
  const all = members.places();
  return Array.from({ length: count }, () => all[Math.floor(Math.random() * all.length)]);
}

/** All of them, in their order, if there are no more than `count`. */
export function drawDistinct(members: Members, count: number): Place[] {
  if (count >= members.size) return members.places();
  if (isWorthDrawing(members, count)) {
    const drawn = new Set<Place>();
    while (drawn.size < count) drawn.add(members.randomPlace());
    return [...drawn];
  }
  const places: Place[] = [];
  let left = members.size;
  members.forEach(() => {
    if (Math.random() * left-- < count - places.length) places.push(members.place);
  });
  return places;
}
