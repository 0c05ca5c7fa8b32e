// Sequences of rows. FILTER and LIMIT pull one row at a time, so a cursor or a LIMIT does only the work it needs.

export const NO_ROW = -1;
const KEPT_ROWS = 256 * 1024;

export abstract class Rows {
  /** How many there are before any LIMIT, as far as is known by now. */
  abstract readonly total: number;

  abstract next(): number;

  take(most = Infinity): Int32Array {
    const rows: number[] = [];
    for (let row; rows.length < most && (row = this.next()) !== NO_ROW;) rows.push(row);
    return Int32Array.from(rows);
  }
}

export class ListedRows extends Rows {
  private at = 0;

  constructor(
    private readonly rows: Int32Array,
    readonly total = rows.length,
  ) {
    super();
  }

  get rest(): Int32Array {
    return this.rows.subarray(this.at);
  }

  next(): number {
    return this.at < this.rows.length ? this.rows[this.at++] : NO_ROW;
  }

  override take(most = Infinity): Int32Array {
    return this.rows.subarray(this.at, (this.at = Math.min(this.rows.length, this.at + most)));
  }
}

export class FilteredRows extends Rows {
  private rejected = 0;

  constructor(
    private readonly source: Rows,
    private readonly accepts: (row: number) => boolean,
  ) {
    super();
  }

  get total(): number {
    return this.source.total - this.rejected;
  }

  next(): number {
    for (let row; (row = this.source.next()) !== NO_ROW; this.rejected++) {
      if (this.accepts(row)) return row;
    }
    return NO_ROW;
  }
}

export class PageOfRows extends Rows {
  constructor(
    private readonly source: Rows,
    private toSkip: number,
    private left: number,
  ) {
    super();
  }

  get total(): number {
    return this.source.total;
  }

  next(): number {
    if (this.toSkip > 0) this.source.take(this.toSkip);
    this.toSkip = 0;
    return this.left-- > 0 ? this.source.next() : NO_ROW;
  }
}

/** 0, 1, 2, …, which nobody changes. */
let counting = new Int32Array(0);

/** May miss, which only costs time. */
export function areFirstRows(rows: Int32Array): boolean {
  return rows.buffer === counting.buffer && rows.byteOffset === 0;
}

export function firstRows(count: number): Int32Array {
  if (count <= counting.length) return counting.subarray(0, count);
  const rows = new Int32Array(Math.max(count, Math.min(2 * count, KEPT_ROWS))).map((_, row) => row);
  if (rows.length <= KEPT_ROWS) counting = rows;
  return rows.subarray(0, count);
}
