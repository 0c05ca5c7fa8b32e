import { toLowerCase } from '../base/ascii.js';
import { ReplyError } from '../base/errors.js';
import type { Request } from '../resp/request.js';
import { CommandInfo } from './command-spec.js';

const BUCKETS = 2048;
const MAX_NAME_BYTES = 32;
/** How much of a client's text an error repeats. As in Redis. */
const ECHOED_BYTES = 128;

export function wrongArity(name: string): ReplyError {
  return new ReplyError(`ERR wrong number of arguments for '${name}' command`);
}

/** Three letters and the length tell nearly all names apart. */
function bucketOf(bytes: Buffer, start: number, end: number): number {
  const letters =
    toLowerCase(bytes[start]) * 31 +
    toLowerCase(bytes[end - 1]) * 7 +
    toLowerCase(bytes[Math.max(start, end - 3)]) * 131;
  return (letters + end - start) % BUCKETS;
}

/** Finds the command of a request from its bytes. */
export class CommandTable<Command extends CommandInfo = CommandInfo> {
  private readonly buckets = Array.from({ length: BUCKETS }, (): Command[] => []);
  private readonly byName = new Map<string, Command>();
  /** By the id of their parent. */
  private readonly subcommands: Command[][];

  constructor(readonly all: readonly Command[]) {
    this.subcommands = all.map(() => []);
    for (const command of all) {
      const name = Buffer.from(command.name);
      const parent = this.byName.get(command.name.split('|')[0]);
      (parent ? this.subcommands[parent.id] : this.buckets[bucketOf(name, 0, name.length)]).push(command);
      this.byName.set(command.name, command);
    }
  }

  get topLevel(): Command[] {
    return this.all.filter(({ name }) => !name.includes('|'));
  }

  named(name: string): Command | undefined {
    return this.byName.get(name.toLowerCase());
  }

  subcommandsOf(command: CommandInfo): readonly Command[] {
    return this.subcommands[command.id];
  }

  /** Throws if there is no such command. An unknown subcommand gives its parent. */
  find(args: Request): Command {
    const length = args.length(0);
    if (length > 0 && length <= MAX_NAME_BYTES) {
      for (const command of this.buckets[bucketOf(args.bytes, args.start(0), args.end(0))]) {
        if (!args.is(0, command.name)) continue;
        return this.subcommands[command.id].length === 0 ? command : this.findSubcommand(command, args);
      }
    }
    throw unknownCommand(args);
  }

  private findSubcommand(parent: Command, args: Request): Command {
    return this.subcommands[parent.id].find(({ name }) => args.is(1, name.slice(parent.name.length + 1))) ?? parent;
  }
}

export function unknownCommand(args: Request): ReplyError {
  let shown = '';
  for (let i = 1; i < args.count && shown.length < ECHOED_BYTES; i++)
    shown += `'${args.text(i, ECHOED_BYTES - shown.length)}' `;
  return new ReplyError(`ERR unknown command '${args.text(0, ECHOED_BYTES)}', with args beginning with: ${shown}`);
}

export function unknownSubcommand(args: Request): ReplyError {
  return new ReplyError(
    `ERR unknown subcommand '${args.text(1, ECHOED_BYTES)}'. Try ${args.text(0).toUpperCase()} HELP.`,
  );
}

/** For a subcommand whose arity allows more than it takes. */
export function misusedSubcommand(args: Request): ReplyError {
  return new ReplyError(
    `ERR unknown subcommand or wrong number of arguments for '${args.text(1)}'. Try ${args.text(0).toUpperCase()} HELP.`,
  );
}
