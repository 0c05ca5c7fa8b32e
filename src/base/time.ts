import { performance } from 'node:perf_hooks';
import { clearImmediate, setImmediate, setTimeout } from 'node:timers';
import { SLICE_MS } from './limits.js';

const MAX_TIMER_MS = 2 ** 31 - 1;

/** The time of day, which decides when keys expire. Tests can move it. */
export class Clock {
  private offsetMs = 0;

  now(): number {
    return Date.now() + this.offsetMs;
  }

  advance(ms: number): void {
    this.offsetMs += ms;
  }

  /** It may call early, so `wake` must look at the time. */
  wakeAt(time: number, wake: () => void): NodeJS.Timeout {
    return setTimeout(wake, Math.min(Math.max(1, time - this.now()), MAX_TIMER_MS));
  }

  reset(): void {
    this.offsetMs = 0;
  }
}

/** Milliseconds for measuring durations. They never jump. */
export function tick(): number {
  return performance.now();
}

/** Repeats `step` until it returns false or the time is up. Returns whether there is more to do. */
export function runFor(ms: number, step: () => boolean): boolean {
  const end = tick() + ms;
  for (let steps = 1; step(); steps++) {
    if (steps % 16 === 0 && tick() > end) return true;
  }
  return false;
}

/** Work that is done in short slices between requests. `step` does a little, and tells whether there is more. */
export class BackgroundJob {
  private scheduled: NodeJS.Immediate | undefined;

  constructor(private readonly step: () => boolean) {}

  wake(): void {
    this.scheduled ??= setImmediate(() => {
      this.scheduled = undefined;
      if (runFor(SLICE_MS, this.step)) this.wake();
    });
  }

  stop(): void {
    clearImmediate(this.scheduled);
    this.scheduled = undefined;
  }
}
