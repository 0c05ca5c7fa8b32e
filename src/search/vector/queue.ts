// A binary heap of numbers by distance, with the farthest on top. Among equals, that is the highest number.

const FIRST_CAPACITY = 64;
const KEPT_CAPACITY = 16_384;

export class FarthestFirst {
  size = 0;
  /** In heap order, or from the nearest after `sort`. */
  items = new Int32Array(FIRST_CAPACITY);
  distances = new Float64Array(FIRST_CAPACITY);

  clear(): void {
    this.size = 0;
    if (this.items.length > KEPT_CAPACITY) this.allocate(FIRST_CAPACITY);
  }

  push(item: number, distance: number): void {
    if (this.size === this.items.length) this.allocate(this.size * 2);
    const { items, distances } = this;
    let at = this.size++;
    while (at > 0) {
      const parent = (at - 1) >> 1;
      if (distances[parent] > distance || (distances[parent] === distance && items[parent] > item)) break;
      items[at] = items[parent];
      distances[at] = distances[parent];
      at = parent;
    }
    items[at] = item;
    distances[at] = distance;
  }

  /** Keeps the item if it is among the nearest `limit`, which is at least 1. */
  offer(item: number, distance: number, limit: number): void {
    if (this.size < limit) return this.push(item, distance);
    const farthest = this.distances[0];
    if (distance < farthest || (distance === farthest && item < this.items[0])) this.replaceTop(item, distance);
  }

  pop(): number {
    const top = this.items[0];
    const last = --this.size;
    this.replaceTop(this.items[last], this.distances[last]);
    return top;
  }

  /** Empties the heap, and leaves what it held in order at the start of its arrays. Returns how many that is. */
  sort(): number {
    const { items, distances, size } = this;
    for (let last = size - 1; last >= 0; last--) {
      const distance = distances[0];
      items[last] = this.pop();
      distances[last] = distance;
    }
    return size;
  }

  private replaceTop(item: number, distance: number): void {
    const { items, distances, size } = this;
    let at = 0;
    for (let child = 1; child < size; child = 2 * at + 1) {
      if (child + 1 < size) {
        const left = distances[child];
        const right = distances[child + 1];
        // Which child is farther cannot be predicted, so it is added, not branched on.
        child += right === left ? +(items[child + 1] > items[child]) : +(right > left);
      }
      if (distance > distances[child] || (distance === distances[child] && item > items[child])) break;
      items[at] = items[child];
      distances[at] = distances[child];
      at = child;
    }
    items[at] = item;
    distances[at] = distance;
  }

  private allocate(capacity: number): void {
    const { items, distances, size } = this;
    this.items = new Int32Array(capacity);
    this.distances = new Float64Array(capacity);
    this.items.set(items.subarray(0, size));
    this.distances.set(distances.subarray(0, size));
  }
}
