// Runs the steps of an aggregation over the documents that its query found.
//
//   LOAD, APPLY     add a column, and read nothing yet
//   FILTER, LIMIT   wrap the sequence of rows
//   SORTBY          takes all rows, and lists the first in order
//   GROUPBY         takes all rows, and makes a new table with a row for each group
import { ReplyError } from '../../base/errors.js';
import type { ReplyWriter } from '../../resp/writer.js';
import { compileExpression } from '../expression/compile.js';
import type { Evaluator } from '../expression/functions.js';
import { isTrue, sizeOf, type Value } from '../expression/values.js';
import type { Deadline } from '../plan/deadline.js';
import { COMPILED_BYTES, type Budget } from './budget.js';
import type { DocumentTable } from './documents.js';
import { Groups } from './groups.js';
import { writeRows } from './reply.js';
import { FilteredRows, firstRows, ListedRows, NO_ROW, PageOfRows, type Rows } from './rows.js';
import { Order, type SortKey } from './sort.js';
import type { GroupStep, Step } from './steps.js';
import { Table, type Column } from './table.js';

/** What RediSearch keeps of a last SORTBY that has neither MAX nor LIMIT. */
const DEFAULT_SORTED_ROWS = 10;

/** How many rows the steps after a sort can use. */
function rowsWanted(max: number, later: readonly Step[]): number {
  const next = later.find(({ kind }) => kind !== 'load' && kind !== 'apply');
  if (next?.kind === 'limit') return next.offset + next.count;
  const isLast = later.every(({ kind }) => kind === 'load' || kind === 'apply' || kind === 'filter');
  return max || (isLast ? DEFAULT_SORTED_ROWS : Infinity);
}

/** For how many documents a step, or the reply, shows the order in which they come. */
function rowsInOrder(steps: readonly Step[]): number {
  const at = steps.findIndex(({ kind }) => kind === 'group' || kind === 'sort' || kind === 'limit');
  if (at < 0) return Infinity;
  const first = steps[at];
  if (first.kind === 'group') return first.reductions.some(({ needsOrder }) => needsOrder) ? Infinity : 0;
  if (first.kind === 'sort' && first.keys.length === 0) return Infinity;
  if (first.kind !== 'limit' || first.count === 0) return 0;
  return steps.slice(0, at).some(({ kind }) => kind === 'filter') ? Infinity : first.offset + first.count;
}

function listed(values: ArrayLike<Value>, budget: Budget): Column {
  return { at: (row) => budget.paid(values[row]) };
}

export class Pipeline {
  private table: Table;
  private rows: Rows;
  /** Where `rows` draws from. */
  private source: ListedRows;
  private isSuspended = false;

  constructor(
    private readonly documents: DocumentTable,
    steps: readonly Step[],
    private readonly parameter: (name: string) => string | undefined,
    readonly budget: Budget,
  ) {
    this.table = documents;
    this.rows = this.source = documents.rows(rowsInOrder(steps));
    steps.forEach((step, i) => this.run(step, steps.slice(i + 1)));
  }

  /** Replies with the next rows, and returns whether there may be more. Later pages count only their own rows. */
  write(reply: ReplyWriter, most = Infinity): boolean {
    const rows = this.rows.take(most);
    writeRows(reply, this.table, rows, this.isSuspended ? rows.length : this.rows.total, this.budget);
    return rows.length === most;
  }

  /** Lets other commands run before the rest is written. A document that goes meanwhile is left out. */
  suspend(): void {
    const { documents } = this;
    this.isSuspended = true;
    documents.forgetQuery();
    if (this.table !== documents) return;
    documents.outlastWrites(this.source.rest);
    this.rows = new FilteredRows(this.rows, (row) => !documents.isGone(row));
  }

  resume(deadline: Deadline): void {
    this.budget.deadline = deadline;
    this.documents.resume();
  }

  private run(step: Step, later: readonly Step[]): void {
    switch (step.kind) {
      case 'load':
        if (this.table !== this.documents) throw new ReplyError('LOAD must come before the first GROUPBY');
        return this.documents.load(step.loads);
      case 'apply':
        return void this.table.set(step.name, this.computed(step.expression));
      case 'filter':
        return this.filter(this.compile(step.expression));
      case 'sort':
        return this.sort(step.keys, rowsWanted(step.max, later));
      case 'group':
        return this.group(step);
      case 'limit':
        // LIMIT 0 0 asks for the count, which a filter knows only at its end.
        if (step.count === 0) this.rows.take();
        this.rows = new PageOfRows(this.rows, step.offset, step.count);
    }
  }

  private compile(expression: string, used = new Set<Column>()): Evaluator<number> {
    const { table, budget, parameter } = this;
    budget.hold(expression.length * COMPILED_BYTES);
    const evaluate = compileExpression<number>(expression, {
      property(name) {
        const column = table.column(name);
        used.add(column);
        return column.at;
      },
      parameter,
      matchedTerms: () => table.matchedTerms(),
      meter: budget,
    });
    return (row) => {
      budget.spend(expression.length);
      return evaluate(row);
    };
  }

  /** It remembers its last row, and first has the columns that it uses do so: a chain costs neither time nor stack. */
  private computed(expression: string): Column {
    const { budget } = this;
    const used = new Set<Column>();
    const evaluate = this.compile(expression, used);
    const computedBefore = [...used].filter(({ isComputed }) => isComputed);
    let lastRow = NO_ROW;
    let value: Value;
    let mostBytes = 0;
    const at = (row: number): Value => {
      if (row === lastRow) return value;
      for (const column of computedBefore) column.at(row);
      value = evaluate(row) ?? null;
      lastRow = row;
      const moreBytes = sizeOf(value) - mostBytes;
      if (moreBytes > 0) budget.holdForGood(moreBytes);
      mostBytes += Math.max(0, moreBytes);
      return value;
    };
    return { at, isComputed: true };
  }

  private filter(condition: Evaluator<number>): void {
    this.rows = new FilteredRows(this.rows, (row) => isTrue(condition(row)));
  }

  /** As in RediSearch, documents that tie come in the direction of the last key. */
  private sort(keys: readonly SortKey[], wanted: number): void {
    const tieSign = this.table === this.documents && keys.at(-1)?.isDescending ? -1 : 1;
    const order = new Order(this.table, keys, this.budget, tieSign);
    const rows = this.rows.take();
    this.rows = this.source = new ListedRows(order.first(rows, wanted), rows.length);
  }

  private group({ names, reductions }: GroupStep): void {
    const { table: source, budget } = this;
    const keys = names.map((name) => source.column(name));
    const groups = new Groups(this.rows.take(), keys, budget);
    this.table = new Table();
    names.forEach((name, i) => this.table.set(name, listed(groups.keys[i], budget)));
    for (const { name, reducer } of reductions) this.table.set(name, listed(reducer(groups, source), budget));
    this.rows = this.source = new ListedRows(firstRows(groups.count));
  }
}
