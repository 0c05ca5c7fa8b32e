// A short request can name one large collection a million times, and have it gone through as often.
import { ReplyError } from '../../base/errors.js';
import type { Members } from '../../collections/members/members.js';
import type { Call } from '../../dispatch/call.js';

/** A command may always go through its keys this often, and through this many members. */
const FREE_PASSES = 4;
const FREE_MEMBERS = 4_000_000;

export function checkRepeats({ session }: Call, sources: readonly Members[]): void {
  if (sources.length <= FREE_PASSES || session.isReplay) return;
  const sum = (sizes: Iterable<number>): number => [...sizes].reduce((total, size) => total + size, 0);
  const distinct = sum(new Map(sources.map(({ slot, size }) => [slot, size])).values());
  if (sum(sources.map(({ size }) => size)) > Math.max(FREE_MEMBERS, FREE_PASSES * distinct))
    throw new ReplyError('ERR the same keys are named too often for their size');
}
