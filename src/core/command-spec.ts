// A command as data. Dispatch, COMMAND, ACL, slot checks and the command reference all read it.
import type { Request } from '../resp/request.js';

export type Group = 'json' | 'generic' | 'string' | 'transactions' | 'pubsub' | 'connection' | 'server' | 'cluster';

/** Redis's command flags, and two of our own: the ACL category `dangerous`, and `immediate`, which MULTI does not queue. */
export type Flag =
  | 'write'
  | 'readonly'
  | 'denyoom'
  | 'admin'
  | 'pubsub'
  | 'stale'
  | 'fast'
  | 'no_auth'
  | 'no_multi'
  | 'dangerous'
  | 'immediate';

/** The flags of most commands for operators. */
export const ADMIN = ['admin', 'stale'] as const;

export interface KeyRange {
  readonly first: number;
  /** Negative counts from the end: -1 is the last argument. */
  readonly last: number;
  readonly step: number;
  /** The ACL permission that it needs. With `any`, either will do. */
  readonly access: 'read' | 'write' | 'both' | 'any';
}

export function keyAt(position: number, access: KeyRange['access']): KeyRange {
  return { first: position, last: position, step: 1, access };
}

export function allKeys(access: KeyRange['access'], step = 1): KeyRange {
  return { first: 1, last: -1, step, access };
}

export interface CommandSpec {
  /** In lower case. A subcommand is `parent|name`. */
  readonly name: string;
  /** The number of words, the name included. Negative is a least number. */
  readonly arity: number;
  readonly flags: readonly Flag[];
  readonly keys?: readonly KeyRange[];
  /** The arguments, as the reference shows them. Upper case is a keyword. */
  readonly syntax: string;
  readonly summary: string;
  /** Keywords that Redis lacks; `true` if it lacks the whole command. */
  readonly notInRedis?: true | readonly string[];
  /** A parent whose handler gives its own error for a subcommand that it lacks. */
  readonly answersUnknownSubcommands?: boolean;
  /** An option makes the command return a value that it otherwise only writes. */
  readonly alsoReadsKeys?: (args: Request) => boolean;
  /** Whether an argument is a password. */
  readonly isSecret?: (args: Request, index: number) => boolean;
}

const CATEGORY_OF_GROUP: Partial<Record<Group, string>> = {
  json: 'json',
  generic: 'keyspace',
  string: 'string',
  transactions: 'transaction',
  pubsub: 'pubsub',
  connection: 'connection',
};

export class CommandInfo {
  readonly name: string;
  readonly arity: number;
  readonly keys: readonly KeyRange[];
  readonly categories: readonly string[];
  readonly isWrite: boolean;
  readonly isDeniedWhenFull: boolean;
  readonly isImmediate: boolean;

  constructor(
    /** Its place in the table, for arrays of permissions and statistics. */
    readonly id: number,
    readonly group: Group,
    readonly spec: CommandSpec,
  ) {
    this.name = spec.name;
    this.arity = spec.arity;
    this.keys = spec.keys ?? [];
    this.isWrite = this.has('write');
    this.isDeniedWhenFull = this.has('denyoom');
    this.isImmediate = this.has('immediate');
    this.categories = [
      CATEGORY_OF_GROUP[group],
      this.has('readonly') && 'read',
      this.isWrite && 'write',
      this.has('admin') && 'admin',
      this.has('fast') ? 'fast' : 'slow',
      (this.has('admin') || this.has('dangerous')) && 'dangerous',
    ].filter((category) => typeof category === 'string');
  }

  has(flag: Flag): boolean {
    return this.spec.flags.includes(flag);
  }

  acceptsCount(count: number): boolean {
    const { arity } = this;
    return arity < 0 ? count >= -arity : count === arity;
  }

  /** Calls `visit` with the position of each key among a request's arguments. */
  forEachKey(count: number, visit: (position: number, range: KeyRange) => void): void {
    for (const range of this.keys) {
      const last = Math.min(range.last < 0 ? count + range.last : range.last, count - 1);
      for (let position = range.first; position <= last; position += range.step) visit(position, range);
    }
  }
}
