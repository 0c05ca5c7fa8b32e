// Reads the arguments of an FT.* command from left to right.
import { ReplyError } from '../base/errors.js';
import { MIB } from '../base/limits.js';
import { readInteger, type Request } from '../resp/request.js';
import { readDecimal } from './decimal.js';
import { MAX_OPTION_BYTES } from './limits.js';

/** How much of a client's text an error repeats. */
const ECHOED_BYTES = 128;

export function echo(text: string): string {
  return text.length > ECHOED_BYTES ? `${text.slice(0, ECHOED_BYTES)}...` : text;
}

export function badArgument(what: string, expected: string): ReplyError {
  return new ReplyError(`Bad arguments for ${what}: expected ${expected}`);
}

export function unsupported(what: string): ReplyError {
  return new ReplyError(`${what} is not supported`);
}

/** In each method, `what` names the option for an error. */
export class Arguments {
  private textBytes = 0;

  constructor(
    readonly request: Request,
    public at: number,
  ) {}

  get isDone(): boolean {
    return this.at >= this.request.count;
  }

  /** Whether the next argument is this lower-case word, in any case. */
  peekIs(word: string): boolean {
    return this.request.is(this.at, word);
  }

  /** As `peekIs`, and passes the word if it is there. */
  takes(word: string): boolean {
    if (!this.request.is(this.at, word)) return false;
    this.at++;
    return true;
  }

  text(what: string): string {
    const at = this.pass(what);
    if ((this.textBytes += this.request.length(at)) <= MAX_OPTION_BYTES) return this.request.text(at);
    throw badArgument(what, `at most ${MAX_OPTION_BYTES / MIB} MiB of names, paths and expressions in one command`);
  }

  /** A view, which is valid while the request is. */
  bytes(what: string): Buffer {
    return this.request.view(this.pass(what));
  }

  integer(what: string, min = 0, max = Number.MAX_SAFE_INTEGER): number {
    const { request } = this;
    const at = this.pass(what);
    const value = readInteger(request.bytes, request.start(at), request.end(at));
    if (value >= min && value <= max) return value;
    throw badArgument(what, `a whole number from ${min}${max < Number.MAX_SAFE_INTEGER ? ` to ${max}` : ' up'}`);
  }

  number(what: string): number {
    const { request } = this;
    const at = this.pass(what);
    const value = readDecimal(request.bytes, request.start(at), request.end(at));
    if (Number.isNaN(value)) throw badArgument(what, 'a number');
    return value;
  }

  /** The count that leads a list. That many arguments are sure to follow. */
  count(what: string, max?: number): number {
    const count = this.integer(what, 0, max);
    if (this.at + count > this.request.count) throw badArgument(what, `${count} arguments after the count`);
    return count;
  }

  list(what: string, max?: number): string[] {
    const items: string[] = [];
    for (let left = this.count(what, max); left > 0; left--) items.push(this.text(what));
    return items;
  }

  /** As `list`, and of any size. */
  keys(what: string): string[] {
    return Array.from({ length: this.count(what) }, () => this.request.text(this.at++));
  }

  unknown(): ReplyError {
    return new ReplyError(`Unknown argument \`${echo(this.request.text(this.at))}\` at position ${this.at}`);
  }

  private pass(what: string): number {
    if (this.isDone) throw badArgument(what, 'an argument, but none was given');
    return this.at++;
  }
}
