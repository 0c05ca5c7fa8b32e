// Removes all matches of a path from their document, touching each parent once.
import { binaryText } from '../base/bytes.js';
import { lengthOf, memberNamed, nameAt, positionOf } from '../value/children.js';
import { clear, removeItems, removeMember } from '../value/edit.js';
import type { Name } from '../value/names.js';
import type { Store } from '../value/store.js';
import { Kind, kindOf, type Slot } from '../value/word.js';
import type { Matches } from './nodes.js';

/** The root must not be a match. Returns how many values were removed; those within another do not count. */
export function removeMatches(store: Store, matches: Matches): number {
  const { nodes } = matches;
  const parents = new Map<Slot, { depth: number; positions: number[] }>();
  for (const match of matches.outermost()) {
    const parent = nodes.slot(nodes.parent(matches.node(match)));
    let group = parents.get(parent);
    if (!group) parents.set(parent, (group = { depth: matches.depth(match), positions: [] }));
    group.positions.push(positionOf(store, parent, matches.slot(match)));
  }

  let removed = 0;
  // Deepest first, because a removal moves the slots of the siblings.
  for (const [parent, { positions }] of [...parents].sort(([, a], [, b]) => b.depth - a.depth)) {
    const distinct = positions.sort((a, b) => a - b).filter((position, i) => i === 0 || position !== positions[i - 1]);
    removed += distinct.length;
    if (distinct.length === lengthOf(store, parent)) clear(store, parent);
    else if (kindOf(store, parent) === Kind.Array) removeItems(store, parent, distinct);
    else if (distinct.length === 1) removeMember(store, parent, distinct[0]);
    else removeMembers(store, parent, distinct);
  }
  return removed;
}

function removeMembers(store: Store, object: Slot, positions: readonly number[]): void {
  const members = positions.map((position) => sortKey(store, nameAt(store, object, position)));
  for (const { name } of members.sort(inRemovalOrder)) {
    removeMember(store, object, positionOf(store, object, memberNamed(store, object, name)));
  }
}

interface SortKey {
  readonly name: Name;
  readonly text: string;
  /** The number that the name spells, or -1. */
  readonly index: number;
}

function sortKey(store: Store, name: Name): SortKey {
  const text = binaryText(store.names.name(name));
  return { name, text, index: /^\d{1,19}$/.test(text) ? Number(text) : -1 };
}

/** The order decides where the other members end up. RedisJSON takes numeric names downward, then the rest upward. */
function inRemovalOrder(a: SortKey, b: SortKey): number {
  return b.index - a.index || (a.text < b.text ? -1 : 1);
}
