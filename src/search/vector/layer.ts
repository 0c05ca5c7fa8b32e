// One layer of the graph: which slots are on it, and their links. Every link goes both ways, so a slot that is removed
// or moved leaves nothing pointing at it.
//
//   row:  [ slot ][ its row on the layer above, or NONE ][ degree ][ linked slots … ]
//
// Rows have no gaps. On the lowest layer a slot's row has the slot's own number.
import { NONE } from './owners.js';
import { type Charge, Rows } from './rows.js';

export const enum Field {
  Slot,
  Above,
  Degree,
  Links,
}

export class Layer {
  count = 0;
  readonly rows: Rows<Int32Array>;

  constructor(
    readonly maxDegree: number,
    private readonly below: Layer | undefined,
    charge: Charge,
  ) {
    this.rows = new Rows<Int32Array>(Int32Array, Field.Links + maxDegree, charge);
  }

  /** Some slot of a layer that is not empty. */
  get entry(): number {
    return this.get(0, Field.Slot);
  }

  /** NONE for a slot that is on the layer below, but not on this one. */
  rowOf(slot: number): number {
    return this.below ? this.below.get(this.below.rowOf(slot), Field.Above) : slot;
  }

  degreeOf(slot: number): number {
    return this.get(this.rowOf(slot), Field.Degree);
  }

  hasRoom(slot: number): boolean {
    return this.degreeOf(slot) < this.maxDegree;
  }

  /** Copies a slot's links to the start of `output`, and returns how many they are. */
  readLinks(slot: number, output: Int32Array): number {
    const row = this.rowOf(slot);
    const chunk = this.rows.chunkOf(row);
    const start = this.rows.startOf(row);
    const degree = chunk[start + Field.Degree];
    for (let i = 0; i < degree; i++) output[i] = chunk[start + Field.Links + i];
    return degree;
  }

  areLinked(a: number, b: number): boolean {
    return this.find(this.rowOf(a), b) !== NONE;
  }

  /** Both must have room, and not be linked yet. */
  link(a: number, b: number): void {
    this.append(this.rowOf(a), b);
    this.append(this.rowOf(b), a);
  }

  unlink(a: number, b: number): void {
    this.drop(this.rowOf(a), b);
    this.drop(this.rowOf(b), a);
  }

  add(slot: number): void {
    const row = this.count;
    this.resize(row + 1);
    this.set(row, Field.Slot, slot);
    this.set(row, Field.Above, NONE);
    this.set(row, Field.Degree, 0);
    this.setRowOf(slot, row);
  }

  /** Takes away a slot that has no links and is on no higher layer. The last row takes the place of its row. */
  remove(slot: number): void {
    const row = this.rowOf(slot);
    const last = this.count - 1;
    this.rows.copy(last, row);
    this.setRowOf(this.get(row, Field.Slot), row);
    this.setRowOf(slot, NONE);
    this.resize(last);
  }

  /** Follows a vector to its new slot, once the lowest layer's row has moved there. */
  rename(from: number, to: number): void {
    const row = this.rowOf(to);
    this.set(row, Field.Slot, to);
    for (let i = this.get(row, Field.Degree) - 1; i >= 0; i--) {
      const neighbour = this.rowOf(this.get(row, Field.Links + i));
      this.set(neighbour, this.find(neighbour, from), to);
    }
  }

  resize(count: number): void {
    this.rows.fit(count);
    this.count = count;
  }

  private get(row: number, field: number): number {
    return this.rows.chunkOf(row)[this.rows.startOf(row) + field];
  }

  private set(row: number, field: number, value: number): void {
    this.rows.chunkOf(row)[this.rows.startOf(row) + field] = value;
  }

  private setRowOf(slot: number, row: number): void {
    this.below?.set(this.below.rowOf(slot), Field.Above, row);
  }

  /** The field of the row that links to the slot, or NONE. */
  private find(row: number, slot: number): number {
    const chunk = this.rows.chunkOf(row);
    const start = this.rows.startOf(row);
    const end = Field.Links + chunk[start + Field.Degree];
    for (let field: number = Field.Links; field < end; field++) if (chunk[start + field] === slot) return field;
    return NONE;
  }

  private append(row: number, slot: number): void {
    const degree = this.get(row, Field.Degree);
    this.set(row, Field.Links + degree, slot);
    this.set(row, Field.Degree, degree + 1);
  }

  private drop(row: number, slot: number): void {
    const degree = this.get(row, Field.Degree) - 1;
    this.set(row, this.find(row, slot), this.get(row, Field.Links + degree));
    this.set(row, Field.Degree, degree);
  }
}
