// Runs plans on documents. A query goes segment by segment: each turns one list of nodes into the next.
import { ReplyError } from '../base/errors.js';
import { Outcome, putResult } from '../value/arithmetic.js';
import { childAt, expectFullVisit, expectSteps, findMember, lengthOf, sibling } from '../value/children.js';
import { putParsed } from '../value/parse.js';
import { releaseTemporaries, temporary, temporaryAt } from '../value/temporaries.js';
import type { Step } from '../value/unpack.js';
import type { Place } from '../value/undo.js';
import { isContainer, isNumber, isTrue, Kind, kindOf, NO_SLOT, type Slot } from '../value/word.js';
import { Context, NOTHING, operandOf, singleOf, type Operand } from './context.js';
import { booleanOperand, callFunction } from './functions.js';
import { Matches, NodeStack } from './nodes.js';
import {
  Form,
  isStandard,
  Select,
  type Comparison,
  type Expression,
  type Plan,
  type Query,
  type Selector,
  type Slice,
} from './plan.js';
import { compare, relate } from './relations.js';

/** The query of a plan, for a command that needs values of the document itself. */
export function queryOf({ expression }: Plan): Query {
  if (expression.form === Form.Query) return expression;
  throw new ReplyError('ERR a projection computes values, so only JSON.GET, JSON.MGET and JSON.RESP accept it');
}

export class Evaluator extends Context {
  private readonly nodes = new NodeStack(this.budget);
  private readonly matches = new Matches(this.store, this.nodes);
  private root = NO_SLOT;
  /** The plan's literals are the temporaries from this one on. */
  private firstLiteral = 0;

  /** The values of the document that a query selects: the plan's own, or a part of it. */
  select(plan: Plan, root: Slot, query = queryOf(plan)): Matches {
    this.begin(plan, root);
    return this.matches.from(query.steps ? this.walk(query.steps) : this.run(query, root), plan.mayOverlap);
  }

  /** As `select`, but it takes a projection too. The results are not to be edited. */
  evaluate(plan: Plan, root: Slot): Matches {
    if (plan.expression.form === Form.Query) return this.select(plan, root, plan.expression);
    this.begin(plan, root);
    const { slots } = this.operand(plan.expression, root);
    for (const slot of slots) this.nodes.push(slot);
    return this.matches.from(0, true);
  }

  /** Matches that the caller found by other means. */
  selectPlaces(places: readonly Place[], mayOverlap: boolean): Matches {
    const { nodes, store } = this;
    nodes.clear();
    const found = places.map(({ root, positions }) =>
      positions.reduce(
        (node, position) => nodes.push(childAt(store, nodes.slot(node), position), node),
        nodes.push(root),
      ),
    );
    const first = nodes.size;
    for (const node of found) nodes.push(nodes.slot(node), nodes.parent(node));
    return this.matches.from(first, mayOverlap);
  }

  private begin(plan: Plan, root: Slot): void {
    this.nodes.clear();
    this.root = this.budget.document = root;
    this.dialect = plan.dialect;
    this.firstLiteral = this.store.temporaries;
    for (const literal of plan.literals) {
      this.budget.spend(literal.length);
      putParsed(this.store, temporary(this.store), literal);
    }
  }

  /** Like `run`, for the most common kind of path. */
  private walk(steps: readonly Step[]): number {
    let slot = this.root;
    let node = this.nodes.push(slot);
    for (let taken = 0; taken < steps.length; taken++) {
      expectSteps(this.store, slot, steps, taken);
      slot = this.child(slot, steps[taken]);
      if (slot === NO_SLOT) return this.nodes.size;
      node = this.nodes.push(slot, node);
    }
    return node;
  }

  /** Leaves the matches on top of the stack, and returns the first. */
  private run({ segments }: Query, start: Slot): number {
    const { nodes } = this;
    let first = nodes.push(start);
    for (const { isDescent, selectors } of segments) {
      if (first === nodes.size) break;
      if (isDescent) {
        const end = nodes.size;
        for (let node = first; node < end; node++) this.descend(nodes.slot(node), nodes.parent(node));
        first = end;
      }
      const end = nodes.size;
      for (let node = first; node < end; node++) {
        this.budget.spend(selectors.length);
        if (!isContainer(kindOf(this.store, nodes.slot(node)))) continue;
        for (const selector of selectors) this.apply(selector, node);
      }
      first = end;
    }
    return first;
  }

  /** Pushes a container and all containers within it, each before its children. */
  private descend(slot: Slot, parent: number): void {
    const { store } = this;
    if (!isContainer(kindOf(store, slot))) return;
    expectFullVisit(store, slot);
    const node = this.nodes.push(slot, parent);
    const length = lengthOf(store, slot);
    const first = childAt(store, slot, 0);
    this.budget.spend(length + 1);
    for (let position = 0; position < length; position++) this.descend(sibling(first, position), node);
  }

  private apply(selector: Selector, node: number): void {
    const { store, nodes } = this;
    const slot = nodes.slot(node);
    if (selector.kind === Select.One) {
      const child = this.child(slot, selector.step);
      if (child !== NO_SLOT) nodes.push(child, node);
    } else if (selector.kind === Select.Slice) {
      if (kindOf(store, slot) === Kind.Array) this.slice(selector, node);
    } else {
      const condition = selector.kind === Select.Filter ? selector.condition : undefined;
      const length = lengthOf(store, slot);
      const first = childAt(store, slot, 0);
      this.budget.spend(length);
      for (let position = 0; position < length; position++) {
        const child = sibling(first, position);
        if (!condition || this.holds(condition, child)) nodes.push(child, node);
      }
    }
  }

  private child(parent: Slot, step: Step): Slot {
    const { store } = this;
    const kind = kindOf(store, parent);
    if (typeof step !== 'number') return kind === Kind.Object ? findMember(store, parent, step) : NO_SLOT;
    if (kind !== Kind.Array) return NO_SLOT;
    const length = lengthOf(store, parent);
    const position = step >= 0 ? step : this.dialect === 'redis' ? Math.max(0, length + step) : length + step;
    return position >= 0 && position < length ? childAt(store, parent, position) : NO_SLOT;
  }

  private slice({ start, end, stride }: Slice, node: number): void {
    if (stride === 0) return;
    const array = this.nodes.slot(node);
    const length = lengthOf(this.store, array);
    const [low, high] = stride > 0 ? [0, length] : [-1, length - 1];
    const bound = (index: number): number => Math.min(Math.max(index < 0 ? length + index : index, low), high);
    const from = start === undefined ? (stride > 0 ? low : high) : bound(start);
    const to = end === undefined ? (stride > 0 ? high : low) : bound(end);
    for (let position = from; stride > 0 ? position < to : position > to; position += stride) {
      this.budget.spend(1);
      this.nodes.push(childAt(this.store, array, position), node);
    }
  }

  private holds(expression: Expression, current: Slot): boolean {
    this.budget.spend(1);
    switch (expression.form) {
      case Form.Comparison:
        return this.comparisonHolds(expression, current);
      case Form.Not:
        return !this.holds(expression.operand, current);
      case Form.And:
      case Form.Or: {
        const decisive = expression.form === Form.Or;
        for (const operand of expression.operands) {
          if (this.holds(operand, current) === decisive) return decisive;
        }
        return !decisive;
      }
      case Form.Query:
        return expression.steps
          ? this.single(expression, current) !== NO_SLOT
          : this.operand(expression, current).slots.length > 0;
      default: {
        const mark = this.store.temporaries;
        const { slots } = this.operand(expression, current);
        const isTruthy = slots.some((slot) => !this.is(slot, Kind.Boolean) || isTrue(this.store, slot));
        releaseTemporaries(this.store, mark);
        return isTruthy;
      }
    }
  }

  private comparisonHolds({ relation, left, right }: Comparison, current: Slot): boolean {
    if (isStandard(relation) && isSingle(left) && isSingle(right)) {
      return compare(this, relation, this.single(left, current), this.single(right, current));
    }
    const mark = this.store.temporaries;
    const holds = relate(this, relation, this.operand(left, current), this.operand(right, current));
    releaseTemporaries(this.store, mark);
    return holds;
  }

  /** Takes an expression that `isSingle`. */
  private single(expression: Expression, current: Slot): Slot {
    if (expression.form === Form.Literal) return temporaryAt(this.store, this.firstLiteral + expression.index);
    const { isRelative, steps = [] } = expression as Query;
    let slot = isRelative ? current : this.root;
    let taken = 0;
    while (taken < steps.length && slot !== NO_SLOT) slot = this.child(slot, steps[taken++]);
    if (taken > 1) this.budget.spend(taken);
    return slot;
  }

  private operand(expression: Expression, current: Slot): Operand {
    const { store, nodes } = this;
    this.budget.spend(2);
    if (isSingle(expression)) return operandOf(this.single(expression, current));
    switch (expression.form) {
      case Form.Query: {
        const mark = nodes.size;
        const slots: Slot[] = [];
        const { root } = this;
        // In RedisJSON, `$` in a filter within a filter is where the query around it starts.
        if (expression.isRelative && this.dialect === 'redis') this.root = current;
        const first = this.run(expression, expression.isRelative ? current : root);
        this.root = root;
        for (let node = first; node < nodes.size; node++) slots.push(nodes.slot(node));
        nodes.size = mark;
        return { slots, isList: false };
      }
      case Form.Call:
        return callFunction(
          this,
          expression.name,
          expression.operands.map((operand) => this.operand(operand, current)),
        );
      case Form.Arithmetic: {
        const left = singleOf(this.operand(expression.left, current));
        const right = singleOf(this.operand(expression.right, current));
        if (left === NO_SLOT || right === NO_SLOT || !isNumber(kindOf(store, left)) || !isNumber(kindOf(store, right)))
          return NOTHING;
        this.budget.spend(8);
        const result = temporary(store);
        return putResult(store, result, expression.operator, left, right) === Outcome.Stored
          ? operandOf(result)
          : NOTHING;
      }
      default:
        return booleanOperand(this, this.holds(expression, current));
    }
  }
}

/** Whether an expression gives at most one value, and makes none. */
function isSingle(expression: Expression): boolean {
  return expression.form === Form.Literal || (expression.form === Form.Query && expression.steps !== undefined);
}
