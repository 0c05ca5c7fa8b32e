// Fills indexes from the keys that are there already, in slices between requests. Indexes that wait at the same time,
// as after a restart, share one scan. Writes go on meanwhile, and reach an index directly.
import { clearImmediate, setImmediate } from 'node:timers';
import { SLICE_MS } from '../../base/limits.js';
import { tick } from '../../base/time.js';
import type { Entry } from '../../keyspace/database.js';
import type { Keyspace } from '../../keyspace/keyspace.js';
import { INDEXED_DB, type Index } from './index.js';

/** Keys that a scan passes over between looks at the clock. It looks after each one that it indexes. */
const SKIPS_PER_LOOK = 64;

class Scan {
  readonly indexes = new Set<Index>();
  cursor = 0;
  visited = 0;
  hasBegun = false;
}

interface Progress {
  scan: Scan;
  readonly built: Promise<void>;
  readonly announce: () => void;
}

/** Offers a key to those of some indexes that cover it, and returns whether any does. */
export type Offer = (key: string, entry: Entry, indexes: ReadonlySet<Index>) => boolean;

export class Builder {
  private readonly building = new Map<Index, Progress>();
  private readonly scans: Scan[] = [];
  private scheduled: NodeJS.Immediate | undefined;

  constructor(
    private readonly keyspace: Keyspace,
    private readonly offer: Offer,
  ) {}

  get count(): number {
    return this.building.size;
  }

  /** Settles when the index is complete or gone. Nothing if it is complete now. */
  builtOf(index: Index): Promise<void> | undefined {
    return this.building.get(index)?.built;
  }

  /** Whether a scan is yet to see every key, so that an empty index need not hear of writes. */
  isWaiting(index: Index): boolean {
    return this.building.size > 0 && this.building.get(index)?.scan.hasBegun === false;
  }

  /** From 0 to 1, which it is only when the index is complete. */
  progressOf(index: Index): number {
    const visited = this.building.get(index)?.scan.visited;
    return visited === undefined ? 1 : visited / (Math.max(visited, this.keyspace.databases[INDEXED_DB].size) + 1);
  }

  /** Starts from the first key, also if the index was being built. */
  start(index: Index): void {
    this.stop(index);
    const scan = this.scans.find(({ hasBegun }) => !hasBegun) ?? this.scans[this.scans.push(new Scan()) - 1];
    let announce = (): void => undefined;
    const built = new Promise<void>((resolve) => (announce = resolve));
    scan.indexes.add(index);
    this.building.set(index, { scan, built, announce });
    this.wake();
  }

  stop(index: Index): void {
    const progress = this.building.get(index);
    if (!progress) return;
    const { scan, announce } = progress;
    this.building.delete(index);
    scan.indexes.delete(index);
    if (scan.indexes.size === 0) this.scans.splice(this.scans.indexOf(scan), 1);
    announce();
  }

  /** Works on an index at once, for at most so long. Returns whether it is complete. */
  hurry(index: Index, ms: number): boolean {
    const progress = this.building.get(index);
    if (progress) this.work(progress.scan, ms);
    return !this.building.has(index);
  }

  close(): void {
    for (const index of this.building.keys()) this.stop(index);
    clearImmediate(this.scheduled);
    this.scheduled = undefined;
  }

  private wake(): void {
    this.scheduled ??= setImmediate(() => {
      this.scheduled = undefined;
      const scan = this.scans.shift();
      if (!scan) return;
      this.scans.push(scan); // they take turns
      this.work(scan, SLICE_MS);
      this.wake();
    });
  }

  private work(scan: Scan, ms: number): void {
    const database = this.keyspace.databases[INDEXED_DB];
    const start = tick();
    scan.hasBegun = true;
    const entries: Entry[] = [];
    for (let skips = 0; ;) {
      scan.cursor = database.table.scan(scan.cursor, entries);
      scan.visited += entries.length;
      skips++;
      for (let entry = entries.pop(); entry !== undefined; entry = entries.pop()) {
        if (this.offer(database.keyTextOf(entry), entry, scan.indexes)) skips = SKIPS_PER_LOOK;
      }
      if (scan.cursor === 0 || scan.indexes.size === 0) break;
      if (skips < SKIPS_PER_LOOK) continue;
      if (tick() - start > ms) break;
      skips = 0;
    }
    const share = (tick() - start) / scan.indexes.size;
    for (const index of scan.indexes) {
      index.buildMs += share;
      if (scan.cursor === 0) this.stop(index);
    }
  }
}
