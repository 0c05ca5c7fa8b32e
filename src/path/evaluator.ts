// Runs plans on documents. A query goes segment by segment: each turns one list of nodes into the next.
import { ReplyError } from '../base/errors.js';
import { Outcome, putResult } from '../value/arithmetic.js';
import { childAt, expectFullVisit, expectSteps, lengthOf, open, sibling } from '../value/children.js';
import { putParsed } from '../value/parse.js';
import type { Store } from '../value/store.js';
import { releaseTemporaries, temporary, temporaryAt } from '../value/temporaries.js';
import type { Place } from '../value/undo.js';
import type { Step } from '../value/unpack.js';
import { isScanned, itemOf, memberOf, openingViewOf, pushChildren, sizeOf, viewOf } from '../value/views.js';
import { isContainer, isNumber, isPacked, isTrue, Kind, kindOf, NO_SLOT, tagOf, type Slot } from '../value/word.js';
import { Context, NOTHING, operandOf, singleOf, type Operand } from './context.js';
import { booleanOperand, callFunction } from './functions.js';
import { Matches, NodeStack } from './nodes.js';
import {
  Form,
  isRoot,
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
import { Scan } from './scan.js';

/** The query of a plan, for a command that needs values of the document itself. */
export function queryOf({ expression }: Plan): Query {
  if (expression.form === Form.Query) return expression;
  throw new ReplyError('ERR a projection computes values, so only JSON.GET, JSON.MGET and JSON.RESP accept it');
}

/** Gives the form of a container in which its children are looked for. */
export type Entrance = (store: Store, container: Slot) => Slot;

const IN_PLACE: Entrance = (_store, container) => container;

/** With more selectors than this, unpacking a view is quicker than scanning it for each. */
const MAX_SCANNED_SELECTORS = 8;

export class Evaluator extends Context {
  private readonly nodes = new NodeStack(this.budget);
  private readonly matches = new Matches(this.store, this.nodes);
  readonly scan: Scan = new Scan(this);
  private root = NO_SLOT;
  /** The plan's literals are the temporaries from this one on. */
  private firstLiteral = 0;

  /**
   * For an edit: the values of the document itself that a query selects, the plan's own or a part of it.
   * The containers on the way are unpacked.
   */
  select(plan: Plan, root: Slot, query = queryOf(plan), enter = IN_PLACE): Matches {
    this.budget.document = root;
    this.begin(plan, root);
    return this.matches.from(
      query.steps ? this.walk(query.steps, enter) : this.run(query, root, enter),
      plan.mayOverlap,
    );
  }

  /** As `select`, for a path of names and indexes, where the way to the match is of no interest. */
  selectOne({ dialect }: Plan, root: Slot, steps: readonly Step[]): Slot {
    this.dialect = dialect;
    let slot = root;
    for (let taken = 0; taken < steps.length && slot !== NO_SLOT; taken++) {
      expectSteps(this.store, slot, steps, taken);
      slot = this.child(slot, steps[taken]);
    }
    return slot;
  }

  /** For a read: the document stays as it is stored, and the results may be views. It takes a projection too. */
  evaluate(plan: Plan, root: Slot): Matches {
    const { nodes, scan } = this;
    const view = this.viewFor(plan, root);
    if (!scan.run(plan, view)) return this.interpret(plan, view);
    nodes.clear();
    for (let match = 0; match < scan.count; match++) nodes.push(scan.slot(match));
    return this.matches.from(0, plan.mayOverlap);
  }

  /** The form of a document in which a read runs a plan. */
  viewFor(plan: Plan, root: Slot): Slot {
    this.budget.document = root;
    return isRoot(plan) ? root : viewOf(this.store, root);
  }

  /** As `evaluate`, without trying a scan. Takes what `viewFor` gave. */
  interpret(plan: Plan, root: Slot): Matches {
    const { expression } = plan;
    this.begin(plan, root);
    if (plan.revisitsRoot) this.root = openingViewOf(this.store, root);
    if (expression.form === Form.Query && !expression.steps)
      return this.matches.from(this.run(expression, this.root, viewOf), plan.mayOverlap);
    if (expression.form === Form.Query) {
      const slot = this.single(expression, root);
      if (slot !== NO_SLOT) this.nodes.push(slot);
      return this.matches.from(0, false);
    }
    for (const slot of this.operand(expression, root).slots) this.nodes.push(slot);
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
    const { store } = this;
    this.nodes.clear();
    this.root = root;
    this.dialect = plan.dialect;
    this.firstLiteral = store.temporaries;
    for (const literal of plan.literals) {
      const slot = temporary(store);
      this.budget.spend(literal.length);
      if (putParsed(store, slot, literal) > 0) expectFullVisit(store, slot);
    }
  }

  /** Like `run`, for the most common kind of path. */
  private walk(steps: readonly Step[], enter: Entrance): number {
    let slot = this.root;
    let node = this.nodes.push(slot);
    for (let taken = 0; taken < steps.length; taken++) {
      const container = enter === IN_PLACE ? slot : enter(this.store, slot);
      expectSteps(this.store, container, steps, taken);
      slot = this.child(container, steps[taken]);
      if (slot === NO_SLOT) return this.nodes.size;
      node = this.nodes.push(slot, node);
    }
    return node;
  }

  /** Leaves the matches on top of the stack, and returns the first. */
  private run({ segments }: Query, start: Slot, enter: Entrance): number {
    const { nodes, store } = this;
    let first = nodes.push(start);
    for (const { isDescent, selectors } of segments) {
      if (first === nodes.size) break;
      if (isDescent) {
        const end = nodes.size;
        for (let node = first; node < end; node++) this.descend(nodes.slot(node), nodes.parent(node), enter);
        first = end;
      }
      const end = nodes.size;
      for (let node = first; node < end; node++) {
        const slot = nodes.slot(node);
        this.budget.spend(selectors.length);
        if (!isContainer(kindOf(store, slot))) continue;
        const container = isPacked(tagOf(store, slot)) ? enter(store, slot) : slot;
        if (selectors.length > MAX_SCANNED_SELECTORS) open(store, this.chargedInFull(container));
        for (const selector of selectors) this.apply(selector, container, node);
      }
      first = end;
    }
    return first;
  }

  /** Pushes a container and all containers within it, each before its children. */
  private descend(slot: Slot, parent: number, enter: Entrance): void {
    const { store } = this;
    if (!isContainer(kindOf(store, slot))) return;
    const node = this.nodes.push(slot, parent);
    const container = isPacked(tagOf(store, slot)) ? enter(store, slot) : slot;
    if (isScanned(store, container)) {
      const first = store.temporaries;
      pushChildren(store, this.charged(container), true);
      for (let child = first, end = store.temporaries; child < end; child++)
        this.descend(temporaryAt(store, child), node, enter);
      return;
    }
    expectFullVisit(store, container);
    const length = lengthOf(store, container);
    const first = childAt(store, container, 0);
    this.budget.spend(length + 1);
    for (let position = 0; position < length; position++) this.descend(sibling(first, position), node, enter);
  }

  private apply(selector: Selector, container: Slot, node: number): void {
    if (selector.kind === Select.One) {
      const child = this.child(container, selector.step);
      if (child !== NO_SLOT) this.nodes.push(child, node);
    } else if (selector.kind === Select.Slice) {
      if (kindOf(this.store, container) === Kind.Array) this.slice(selector, this.chargedInFull(container), node);
    } else {
      const condition = selector.kind === Select.Filter ? selector.condition : undefined;
      if (isScanned(this.store, container)) this.filterText(condition, container, node);
      else this.filterWords(condition, container, node);
    }
  }

  private filterWords(condition: Expression | undefined, container: Slot, node: number): void {
    const length = lengthOf(this.store, container);
    const first = childAt(this.store, container, 0);
    this.budget.spend(length);
    for (let position = 0; position < length; position++) this.keepIf(condition, sibling(first, position), node);
  }

  private filterText(condition: Expression | undefined, view: Slot, node: number): void {
    const { store, nodes } = this;
    const first = store.temporaries;
    const before = nodes.size;
    pushChildren(store, this.charged(view), false);
    const end = store.temporaries;
    this.budget.spend((end - first) * 2);
    for (let child = first; child < end; child++) this.keepIf(condition, temporaryAt(store, child), node);
    if (nodes.size === before) releaseTemporaries(store, first);
  }

  private keepIf(condition: Expression | undefined, candidate: Slot, parent: number): void {
    const { store } = this;
    const mark = store.temporaries;
    if (!condition || this.holds(condition, candidate)) this.nodes.push(candidate, parent);
    if (store.temporaries > mark) releaseTemporaries(store, mark);
  }

  private child(parent: Slot, step: Step): Slot {
    const { store } = this;
    const kind = kindOf(store, parent);
    if (typeof step !== 'number') return kind === Kind.Object ? memberOf(store, this.charged(parent), step) : NO_SLOT;
    if (kind !== Kind.Array) return NO_SLOT;
    const position = step >= 0 ? step : sizeOf(store, parent) + step;
    if (position < 0 && this.dialect !== 'redis') return NO_SLOT;
    return itemOf(store, this.charged(parent), Math.max(0, position));
  }

  private slice({ start, end, stride }: Slice, array: Slot, node: number): void {
    if (stride === 0) return;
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
    while (taken < steps.length && slot !== NO_SLOT) slot = this.child(viewOf(this.store, slot), steps[taken++]);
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
        const first = this.run(expression, expression.isRelative ? current : root, viewOf);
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
