// How recently or how often a key is used, for eviction. An entry has 32 bits for it.
//
//   by default:      [ time of the last use, in hundredths of a second ]      it wraps after 248 days of idleness
//   under LFU:       [ the same time, without its low bits ][ counter: 8 ]
//
// The counter is Redis's: it rises ever more slowly with uses, and falls while the key is idle.

const TICK_MS = 10;
const MAX_TICKS = 2 ** 30;
const MINUTE_MS = 60_000;
export const MAX_FREQUENCY = 0xff;
/** A new key does not start at 0, or it would be the first to go. */
const FIRST_FREQUENCY = 5;
/** What an entry has until it is first marked. */
export const NEVER_USED = 0;

export interface UsageSettings {
  readonly maxmemoryPolicy: string;
  readonly lfuLogFactor: number;
  readonly lfuDecayTime: number;
}

export class Usage {
  countsUses = false;
  private tick = 0;

  constructor(private readonly settings: UsageSettings) {
    this.followPolicy();
  }

  /** Must follow a change of maxmemory-policy. */
  followPolicy(): void {
    this.countsUses = this.settings.maxmemoryPolicy.endsWith('lfu');
  }

  setTime(now: number): void {
    this.tick = (now / TICK_MS) | 0;
  }

  /** The bits of a key that is used now. */
  afterUse(bits: number): number {
    if (!this.countsUses) return this.tick;
    if (bits === NEVER_USED) return this.withFrequency(FIRST_FREQUENCY);
    const counter = this.frequencyOf(bits);
    const rises = Math.random() * (Math.max(0, counter - FIRST_FREQUENCY) * this.settings.lfuLogFactor + 1) < 1;
    return this.withFrequency(Math.min(counter + Number(rises), MAX_FREQUENCY));
  }

  withFrequency(counter: number): number {
    return (this.tick & ~MAX_FREQUENCY) | counter;
  }

  withIdleMs(ms: number): number {
    return (this.tick - Math.min(ms / TICK_MS, MAX_TICKS)) | 0;
  }

  idleMsOf(bits: number): number {
    return Math.max(0, (this.tick - bits) | 0) * TICK_MS;
  }

  frequencyOf(bits: number): number {
    const { lfuDecayTime } = this.settings;
    const decay = lfuDecayTime === 0 ? 0 : Math.floor(this.idleMsOf(bits & ~MAX_FREQUENCY) / MINUTE_MS / lfuDecayTime);
    return Math.max(0, (bits & MAX_FREQUENCY) - decay);
  }
}
