// Which shard has which slots, as the configuration says.
import { OperatorError } from '../base/errors.js';
import type { HostPort } from '../config/types.js';
import { SLOT_COUNT } from './slots.js';

const SENTINEL_PREFIX = 'sentinel:';

export interface Shard {
  readonly ranges: readonly (readonly [first: number, last: number])[];
  /** The master's name among the Sentinels, who then say what the rest is. */
  readonly sentinelName: string | undefined;
  primary: HostPort | undefined;
  replicas: readonly HostPort[];
  /** Sentinel counts failovers in this. */
  epoch: number;
}

export function parseAddress(text: string): HostPort {
  const [, host, port] = /^\[?(.+?)\]?:(\d{1,5})$/.exec(text) ?? [];
  if (!(Number(port) > 0 && Number(port) < 65536))
    throw new OperatorError(`invalid cluster address ${text}: expected HOST:PORT`);
  return { host, port: Number(port) };
}

function parseRange(text: string): [number, number] {
  const [, first, last = first] = /^(\d+)(?:-(\d+))?$/.exec(text) ?? [];
  if (Number(first) <= Number(last) && Number(last) < SLOT_COUNT) return [Number(first), Number(last)];
  throw new OperatorError(`invalid slot range ${text}: expected FIRST-LAST within 0-${SLOT_COUNT - 1}`);
}

function parseShard(words: readonly string[]): Shard {
  const [slots, owner, ...replicas] = words;
  if (words.length < 2)
    throw new OperatorError(`invalid cluster-shard ${slots}: expected slots and then HOST:PORT or sentinel:NAME`);
  const sentinelName = owner.startsWith(SENTINEL_PREFIX) ? owner.slice(SENTINEL_PREFIX.length) : undefined;
  const primary = sentinelName === undefined ? parseAddress(owner) : undefined;
  return {
    ranges: slots.split(',').map(parseRange),
    sentinelName,
    primary,
    replicas: replicas.map(parseAddress),
    epoch: 0,
  };
}

export class SlotMap {
  readonly shards: Shard[] = [];
  private readonly bySlot = new Array<Shard>(SLOT_COUNT);

  /** Takes the words of the cluster-shard lines. Throws unless every slot has exactly one shard. */
  constructor(lines: readonly (readonly string[])[]) {
    const owners = lines.map((words) => words[1]);
    this.shards = lines.map(parseShard);
    const repeated = owners.find((owner, index) => owners.indexOf(owner) !== index);
    if (repeated) throw new OperatorError(`${repeated} has two cluster-shard lines. Join its ranges with commas.`);

    const ranges = this.shards.flatMap((shard) => shard.ranges.map(([first, last]) => ({ first, last, shard })));
    let next = 0;
    for (const { first, last, shard } of ranges.sort((a, b) => a.first - b.first)) {
      if (first < next)
        throw new OperatorError(
          `the cluster map has an overlap: slots ${first}-${Math.min(last, next - 1)} have two shards`,
        );
      if (first > next) throw gap(next, first - 1);
      this.bySlot.fill(shard, first, last + 1);
      next = last + 1;
    }
    if (next < SLOT_COUNT) throw gap(next, SLOT_COUNT - 1);
  }

  shardOf(slot: number): Shard {
    return this.bySlot[slot];
  }
}

function gap(first: number, last: number): OperatorError {
  return new OperatorError(`the cluster map has a gap: slots ${first}-${last} have no shard`);
}
