// Which indexes cover a key. A look-up costs one probe for each distinct length of prefix, however many indexes there are.
import type { Index } from './index.js';

const NONE: readonly Index[] = [];

export class Coverage {
  private readonly byPrefix = new Map<string, Index[]>();
  private readonly lengths: number[];

  constructor(indexes: Iterable<Index>) {
    for (const index of indexes) {
      // In sorted order, a prefix comes just before those that it covers, which are left out.
      let last: string | undefined;
      for (const prefix of index.schema.prefixes.toSorted()) {
        if (last !== undefined && prefix.startsWith(last)) continue;
        if (!this.byPrefix.get(prefix)?.push(index)) this.byPrefix.set(prefix, [index]);
        last = prefix;
      }
    }
    this.lengths = [...new Set([...this.byPrefix.keys()].map(({ length }) => length))];
  }

  of(key: string): readonly Index[] {
    let all = NONE;
    for (const length of this.lengths) {
      const found = length <= key.length ? this.byPrefix.get(key.slice(0, length)) : undefined;
      if (found) all = all === NONE ? found : [...all, ...found];
    }
    return all;
  }
}
