// respjson import and respjson export.
import { createWriteStream, existsSync, renameSync, rmSync, statSync } from 'node:fs';
import { pipeline } from 'node:stream/promises';
import { codeOf, messageOf, OperatorError } from '../base/errors.js';
import { tick } from '../base/time.js';
import { readPath } from '../transfer/files.js';
import { isProblem, toLine, type Item } from '../transfer/record.js';
import { parseUrl, Remote, type Endpoint } from '../transfer/remote.js';
import { readToolArguments } from './tool-arguments.js';

const PROGRESS_EVERY_MS = 100;
const SHOWN_PROBLEMS = 100;
const BATCH_ITEMS = 500;
const BATCH_BYTES = 4 * 1024 * 1024;

/** Counts, on standard error, so that standard output can carry the data. */
class Tally {
  private done = 0;
  private failed = 0;
  private shownTick = 0;

  constructor(private readonly verb: string) {}

  add(problem?: string): void {
    if (problem === undefined) this.done++;
    else if (++this.failed <= SHOWN_PROBLEMS) this.print(problem);
    if (!process.stderr.isTTY || tick() < this.shownTick + PROGRESS_EVERY_MS) return;
    this.shownTick = tick();
    process.stderr.write(`\r${this.summary}`);
  }

  /** Runs the transfer, and ends with the counts whatever happens. Returns the exit code. */
  async during(transfer: () => Promise<void>): Promise<number> {
    try {
      await transfer();
    } catch (error) {
      if (this.done + this.failed > 0) this.print(this.summary);
      throw error instanceof OperatorError || error instanceof TypeError ? error : new OperatorError(messageOf(error));
    }
    this.print(this.summary);
    return this.failed > 0 ? 1 : 0;
  }

  private get summary(): string {
    return `${this.verb} ${this.done} ${this.done === 1 ? 'key' : 'keys'}, ${this.failed} failed`;
  }

  private print(line: string): void {
    process.stderr.write(`${process.stderr.isTTY ? '\r\x1b[K' : ''}${line}\n`);
  }
}

async function withRemote<T>(endpoint: Endpoint, use: (remote: Remote) => Promise<T>): Promise<T> {
  const remote = await Remote.open(endpoint);
  try {
    return await use(remote);
  } finally {
    remote.close();
  }
}

async function store(items: AsyncIterable<Item>, target: Remote, prefix: Buffer, tally: Tally): Promise<void> {
  let batch: Promise<string | undefined>[] = [];
  let bytes = 0;
  const settle = async (): Promise<void> => {
    for (const problem of await Promise.all(batch)) tally.add(problem);
    [batch, bytes] = [[], 0];
    target.checkConnected();
  };
  try {
    for await (const item of items) {
      if (isProblem(item)) {
        batch.push(Promise.resolve(item.problem));
      } else {
        const written = target.write({ ...item, key: Buffer.concat([prefix, item.key]) });
        batch.push(
          written.then(
            () => undefined,
            (error: unknown) => `${item.origin}: ${messageOf(error)}`,
          ),
        );
        bytes += item.value.length;
      }
      if (batch.length >= BATCH_ITEMS || bytes >= BATCH_BYTES) await settle();
    }
  } finally {
    await settle();
  }
}

export function importData(args: readonly string[]): Promise<number> {
  const { flags, operands, endpoint } = readToolArguments(args, ['key', 'key-field', 'prefix', 'match'], 1);
  const source = operands.at(0) ?? (process.stdin.isTTY ? undefined : '-');
  if (source === undefined)
    throw new OperatorError('import needs a file, a folder, - or a redis:// URL; see respjson import --help');
  const isUrl = /^rediss?:\/\//.test(source);
  if (flags.key !== undefined && flags['key-field'] !== undefined)
    throw new OperatorError('give either --key or --key-field');
  if (isUrl ? (flags.key ?? flags['key-field']) !== undefined : flags.match !== undefined) {
    throw new OperatorError('--key and --key-field are for files, and --match is for a redis:// URL');
  }
  const tally = new Tally('Imported');
  const prefix = Buffer.from(flags.prefix ?? '');
  return tally.during(() =>
    withRemote(endpoint, (target) =>
      isUrl
        ? withRemote(parseUrl(source), (origin) => store(origin.read(flags.match), target, prefix, tally))
        : store(readPath(source, { key: flags.key, keyField: flags['key-field'] }), target, prefix, tally),
    ),
  );
}

export function exportData(args: readonly string[]): Promise<number> {
  const { flags, operands, endpoint } = readToolArguments(args, ['match'], 1);
  const [file = '-'] = operands;
  const tally = new Tally('Exported');
  async function* lines(remote: Remote): AsyncGenerator<Buffer> {
    for await (const item of remote.read(flags.match)) {
      tally.add(isProblem(item) ? item.problem : undefined);
      if (!isProblem(item)) yield toLine(item);
    }
  }
  return tally.during(() =>
    withRemote(endpoint, async (remote) => {
      if (file === '-') {
        return pipeline(lines(remote), process.stdout, { end: false }).catch((error: unknown) => {
          if (codeOf(error) !== 'EPIPE') throw error;
        });
      }
      if (existsSync(file) && !statSync(file).isFile()) return pipeline(lines(remote), createWriteStream(file));
      // An export that fails must not replace an earlier one.
      const partial = `${file}.partial`;
      try {
        await pipeline(lines(remote), createWriteStream(partial, { flush: true }));
        renameSync(partial, file);
      } finally {
        rmSync(partial, { force: true });
      }
    }),
  );
}
