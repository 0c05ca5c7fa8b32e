// CLIENT PAUSE: for a while, no client's writes run, or none of their commands.
import { clearTimeout } from 'node:timers';
import type { Clock } from '../base/time.js';

export type PauseMode = 'write' | 'all';

export class Pause {
  mode: PauseMode | undefined;
  /** Resolves when the present pause is over. */
  over: Promise<void> = Promise.resolve();
  private endsAt = 0;
  private timer: NodeJS.Timeout | undefined;
  private resolve: () => void = () => undefined;

  constructor(
    private readonly clock: Clock,
    private readonly onChange: (isPaused: boolean) => void,
  ) {}

  /** A pause that is under way gets neither shorter nor weaker. */
  begin(mode: PauseMode, ms: number): void {
    if (!this.mode) this.over = new Promise((resolve) => (this.resolve = resolve));
    if (this.mode !== 'all') this.mode = mode;
    this.endsAt = Math.max(this.endsAt, this.clock.now() + ms);
    this.onChange(true);
    this.setTimer();
  }

  end(): void {
    if (!this.mode) return;
    clearTimeout(this.timer);
    this.mode = undefined;
    this.endsAt = 0;
    this.onChange(false);
    this.resolve();
  }

  onClockMoved(): void {
    if (this.clock.now() >= this.endsAt) this.end();
    else this.setTimer();
  }

  private setTimer(): void {
    clearTimeout(this.timer);
    this.timer = this.clock.wakeAt(this.endsAt, () => this.onClockMoved());
  }
}
