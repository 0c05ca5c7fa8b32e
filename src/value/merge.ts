// JSON Merge Patch, RFC 7396. The patch is used up: its values are moved into the target.
import { childAt, lengthOf, memberNamed, nameAt, positionOf, sibling } from './children.js';
import { appendMember, putEmpty, removeMember } from './edit.js';
import { release, replace } from './ownership.js';
import type { Store } from './store.js';
import { temporary } from './temporaries.js';
import { Kind, kindOf, NO_SLOT, type Slot } from './word.js';

export function merge(store: Store, target: Slot, patch: Slot): void {
  if (kindOf(store, patch) !== Kind.Object) {
    replace(store, target, patch);
    return;
  }
  if (kindOf(store, target) !== Kind.Object) {
    release(store, target);
    putEmpty(store, target, Kind.Object);
  }
  const first = childAt(store, patch, 0);
  for (let position = 0, length = lengthOf(store, patch); position < length; position++) {
    const name = nameAt(store, patch, position);
    const value = sibling(first, position);
    const member = memberNamed(store, target, name);
    if (kindOf(store, value) !== Kind.Null) {
      merge(store, member === NO_SLOT ? appendMember(store, target, name, temporary(store)) : member, value);
    } else if (member !== NO_SLOT) {
      removeMember(store, target, positionOf(store, target, member));
    }
  }
}
