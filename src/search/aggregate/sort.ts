// Orders rows by several properties. A row that lacks one comes last, in either direction.
import { compareValues, sizeOf, type Value } from '../expression/values.js';
import type { Budget } from './budget.js';
import type { Column, Table } from './table.js';

export interface SortKey {
  readonly name: string;
  readonly isDescending: boolean;
}

interface Candidate {
  readonly row: number;
  readonly values: readonly Value[];
}

const CANDIDATE_BYTES = 48;
/** Candidates gathered beyond twice the wanted number before the worse ones are dropped. */
const SPARE_CANDIDATES = 16;

function bytesOf({ values }: Candidate): number {
  return CANDIDATE_BYTES + sizeOf(values);
}

export class Order {
  private readonly columns: readonly Column[];
  private readonly signs: readonly number[];

  /** Rows that tie keep the table's order, or with a `tieSign` of -1 its reverse. */
  constructor(
    private readonly table: Table,
    keys: readonly SortKey[],
    private readonly budget: Budget,
    private readonly tieSign = 1,
  ) {
    this.columns = keys.map(({ name }) => table.column(name));
    this.signs = keys.map(({ isDescending }) => (isDescending ? -1 : 1));
  }

  /** The first rows in this order. Only they, and about as many again, are held at once. */
  first(rows: Int32Array, wanted: number): Int32Array {
    const { budget } = this;
    const best = budget.briefly(() => {
      const candidates: Candidate[] = [];
      let worst: Candidate | undefined;
      for (let i = 0; i < rows.length && wanted > 0; i++) {
        const row = rows[i];
        if (worst && this.isBeyond(row, worst)) continue;
        const candidate = { row, values: this.columns.map(({ at }) => at(row)) };
        budget.hold(bytesOf(candidate));
        if (candidates.push(candidate) > 2 * wanted + SPARE_CANDIDATES) worst = this.trim(candidates, wanted);
      }
      this.trim(candidates, wanted);
      return candidates;
    });
    const sorted = budget.integers(best.length);
    best.forEach(({ row }, i) => (sorted[i] = row));
    return sorted;
  }

  /** Returns the last that stays. */
  private trim(candidates: Candidate[], wanted: number): Candidate | undefined {
    candidates.sort((a, b) => {
      for (let key = 0; key < a.values.length; key++) {
        const order = this.compare(key, a.values[key], b.values[key]);
        if (order !== 0) return order;
      }
      return this.breakTie(a.row, b.row);
    });
    for (const dropped of candidates.splice(wanted)) this.budget.release(bytesOf(dropped));
    return candidates.at(-1);
  }

  private isBeyond(row: number, worst: Candidate): boolean {
    for (let key = 0; key < this.columns.length; key++) {
      const order = this.compare(key, this.columns[key].at(row), worst.values[key]);
      if (order !== 0) return order > 0;
    }
    return this.breakTie(row, worst.row) > 0;
  }

  private compare(key: number, a: Value, b: Value): number {
    this.budget.spend(sizeOf(a));
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
    return this.signs[key] * compareValues(a, b);
  }

  private breakTie(a: number, b: number): number {
    return this.tieSign * (this.table.rank(a) - this.table.rank(b));
  }
}
