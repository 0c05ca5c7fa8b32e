// Reads the two ends of a range by rank, score or member, and turns them into ranks.
import { Byte } from '../../base/ascii.js';
import { ReplyError } from '../../base/errors.js';
import type { SortedSet } from '../../collections/sorted-set/order.js';
import { readScoreBound } from '../../collections/sorted-set/scores.js';
import type { Call } from '../../dispatch/call.js';

export type By = 'rank' | 'score' | 'lex';

/** The ranks from `from` up to, but without, `to`, which is never less. */
export interface Span {
  from: number;
  to: number;
}

/** How many members of a set lie below one end of a range. */
type Bound = (set: SortedSet) => number;

function rankBound(call: Call, index: number, isUpper: boolean): Bound {
  const rank = call.integer(index);
  return ({ size }) => Math.max(0, Math.min((rank < 0 ? size + rank : rank) + Number(isUpper), size));
}

function scoreBound({ args }: Call, index: number, isUpper: boolean): Bound {
  const isOpen = args.length(index) > 0 && args.bytes[args.start(index)] === Byte.OpenParen;
  const score = readScoreBound(args.bytes, args.start(index) + Number(isOpen), args.end(index));
  if (Number.isNaN(score)) throw new ReplyError('ERR min or max is not a float');
  return (set) => set.countBelowScore(score, isOpen !== isUpper);
}

function lexBound({ args }: Call, index: number, isUpper: boolean): Bound {
  if (args.is(index, '-')) return () => 0;
  if (args.is(index, '+')) return ({ size }) => size;
  const text = args.view(index);
  const isOpen = text[0] === Byte.OpenParen;
  if (!isOpen && text[0] !== Byte.OpenBracket) throw new ReplyError('ERR min or max not valid string range item');
  return (set) => set.countBelowMember(text.subarray(1), isOpen !== isUpper);
}

const BOUND_READERS = { rank: rankBound, score: scoreBound, lex: lexBound };

export class Range {
  private readonly lower: Bound;
  private readonly upper: Bound;

  /** The ends are two arguments in a row. Reversed, ranks count from the highest, and other ends are given high first. */
  constructor(
    call: Call,
    index: number,
    private readonly by: By,
    private readonly isReversed = false,
  ) {
    const isSwapped = isReversed && by !== 'rank';
    this.lower = BOUND_READERS[by](call, isSwapped ? index + 1 : index, false);
    this.upper = BOUND_READERS[by](call, isSwapped ? index : index + 1, true);
  }

  spanIn(set: SortedSet): Span {
    const from = this.lower(set);
    const to = Math.max(from, this.upper(set));
    return this.isReversed && this.by === 'rank' ? { from: set.size - to, to: set.size - from } : { from, to };
  }
}
