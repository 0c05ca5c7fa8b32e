// Numbered rows whose values stand in columns, one typed array each. Documents are rows, and so are terms.
// A row keeps its number for life, and a freed number is used again, so the numbers stay dense.
import { IntVector } from '../../heap/vector.js';
import type { Memory } from './memory.js';

/** Row 0 is never handed out. */
export const NO_ROW = 0;

const FIRST_CAPACITY = 16;
/** Columns grow by different factors, so that no one write has to copy them all. */
const GROWTH_FACTORS = [1.25, 1.29, 1.33, 1.37, 1.41, 1.45, 1.49];

export class Column<Values extends Int32Array | Float64Array> {
  /** Replaced when the column grows, so do not hold on to it while rows are added. */
  values: Values;

  constructor(
    private readonly memory: Memory,
    private readonly type: new (length: number) => Values,
    /** What a row holds until it is given a value. */
    readonly blank: number,
    private readonly growth: number,
  ) {
    this.values = new type(0);
  }

  cover(rows: number): void {
    const { values } = this;
    if (rows <= values.length) return;
    const larger = new this.type(Math.max(FIRST_CAPACITY, Math.ceil(rows * this.growth)));
    larger.set(values);
    if (this.blank !== 0) larger.fill(this.blank, values.length);
    this.memory.arrayBytes += larger.byteLength - values.byteLength;
    this.values = larger;
  }
}

export type IntColumn = Column<Int32Array>;
export type FloatColumn = Column<Float64Array>;

export class Rows {
  size = 0;
  /** Every row's number is below this. */
  end = NO_ROW + 1;
  private covered = 0;
  private readonly freed: IntVector;
  private readonly columns: (IntColumn | FloatColumn)[] = [];

  constructor(readonly memory: Memory) {
    this.freed = new IntVector(memory);
  }

  get columnBytes(): number {
    return this.columns.reduce((bytes, { values }) => bytes + values.byteLength, 0);
  }

  newInts(): IntColumn {
    return this.attach(new Column<Int32Array>(this.memory, Int32Array, 0, this.nextGrowth));
  }

  newFloats(blank: number): FloatColumn {
    return this.attach(new Column<Float64Array>(this.memory, Float64Array, blank, this.nextGrowth));
  }

  protected addRow(): number {
    if (this.freed.length === 0 && this.end >= this.covered) {
      for (const column of this.columns) column.cover(this.end + 1);
      this.covered = Math.min(...this.columns.map(({ values }) => values.length));
    }
    this.size++;
    return this.freed.length > 0 ? this.freed.pop() : this.end++;
  }

  protected removeRow(row: number): void {
    for (const column of this.columns) column.values[row] = column.blank;
    this.freed.push(row);
    if (--this.size > 0) return;
    while (this.freed.length > 0) this.freed.pop();
    this.end = NO_ROW + 1;
  }

  private get nextGrowth(): number {
    return GROWTH_FACTORS[this.columns.length % GROWTH_FACTORS.length];
  }

  private attach<Attached extends IntColumn | FloatColumn>(column: Attached): Attached {
    column.cover(this.end);
    this.columns.push(column);
    this.covered = 0;
    return column;
  }
}
