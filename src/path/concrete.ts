// Concrete paths, which name one value by names and indexes alone, and the other paths that every server reads alike.
import { Byte } from '../base/ascii.js';
import { binaryText, copyOf } from '../base/bytes.js';
import { KIB, MAX_PATH_BYTES } from '../base/limits.js';
import { ByteSink } from '../base/sink.js';
import { childAt, findMember, lengthOf, nameAt, positionOf } from '../value/children.js';
import { WantedName } from '../value/names.js';
import type { Store } from '../value/store.js';
import type { Place } from '../value/undo.js';
import type { Step } from '../value/unpack.js';
import { Kind, kindOf, NO_SLOT, type Slot } from '../value/word.js';
import type { Dialect, Plan } from './plan.js';

/** Names without escapes, indexes, wildcards and descents. The dialects differ on a negative index. */
function portablePaths(index: string): RegExp {
  const quoted = String.raw`"[^"\\\0-\x1f]+"|'[^'\\\0-\x1f]+'`;
  const segment = String.raw`\.\.?(?:\w[\w-]*|\*)|\[(?:\*|0|${index}|${quoted})\]`;
  return new RegExp(String.raw`^(?:\$|[A-Za-z_][\w-]*)?(?:${segment})*$`);
}

const PORTABLE: Readonly<Record<Dialect, RegExp>> = {
  redis: portablePaths(String.raw`-?[1-9]\d{0,8}`),
  rfc9535: portablePaths(String.raw`[1-9]\d{0,8}`),
};

/** Whether RedisJSON, and our redis dialect, are sure to find the same matches. Takes the text of the plan. */
export function isPortable(plan: Plan, bytes: Buffer, start: number, end: number): boolean {
  return (plan.isPortable ??= PORTABLE[plan.dialect].test(binaryText(bytes, start, end)));
}

const spelling = new ByteSink();

export interface Spelling {
  readonly path: Buffer;
  /** How many of the place's positions the path goes through. */
  readonly depth: number;
}

/** A portable path to a place. It stops short of a name that is empty or needs escapes, or that would make it too long. */
export function spell(store: Store, { root, positions }: Place): Spelling {
  const path = spelling;
  path.clear(KIB);
  path.byte(Byte.Dollar);
  let slot = root;
  let depth = 0;
  for (const position of positions) {
    const before = path.length;
    path.byte(Byte.OpenBracket);
    if (kindOf(store, slot) === Kind.Array) {
      path.decimal(position);
    } else {
      const name = nameAt(store, slot, position);
      const length = store.names.nameLength(name);
      if (length === 0 || length > MAX_PATH_BYTES || store.names.needsEscapes(name))
        return { path: copyOf(path.bytes, 0, before), depth };
      path.byte(Byte.Quote);
      path.append(store.names.name(name));
      path.byte(Byte.Quote);
    }
    path.byte(Byte.CloseBracket);
    if (path.length > MAX_PATH_BYTES) return { path: copyOf(path.bytes, 0, before), depth };
    slot = childAt(store, slot, position);
    depth++;
  }
  return { path: copyOf(path.bytes, 0, path.length), depth };
}

/** The way to a place, in a form that can be followed again after the document has changed. */
export function stepsTo(store: Store, { root, positions }: Place): Step[] {
  let slot = root;
  return positions.map((position) => {
    const parent = slot;
    slot = childAt(store, parent, position);
    if (kindOf(store, parent) === Kind.Array) return position;
    return new WantedName(Buffer.from(store.names.name(nameAt(store, parent, position))));
  });
}

/** Where some steps lead now, if anywhere. */
export function placeAfter(store: Store, root: Slot, steps: readonly Step[]): Place | undefined {
  const positions: number[] = [];
  let slot = root;
  for (const step of steps) {
    const parent = slot;
    const kind = kindOf(store, parent);
    if (typeof step !== 'number') slot = kind === Kind.Object ? findMember(store, parent, step) : NO_SLOT;
    else slot = kind === Kind.Array && step < lengthOf(store, parent) ? childAt(store, parent, step) : NO_SLOT;
    if (slot === NO_SLOT) return undefined;
    positions.push(positionOf(store, parent, slot));
  }
  return { root, positions };
}
