// The expiry options and arguments that several commands share.
import { ReplyError } from '../../base/errors.js';
import type { Call } from '../../dispatch/call.js';
import { MAX_INT64, MIN_INT64 } from '../../value/number-text.js';

export const EXPIRY_OPTIONS = ['ex', 'px', 'exat', 'pxat'] as const;
export type ExpiryOption = (typeof EXPIRY_OPTIONS)[number];

export const EXPIRY_SYNTAX = 'EX seconds | PX milliseconds | EXAT unix-time-seconds | PXAT unix-time-milliseconds';

/** The absolute time in milliseconds that an argument gives. Only the EXPIRE family takes one that is not positive. */
export function readDeadline(call: Call, index: number, option: ExpiryOption, mustBePositive = true): bigint {
  const amount = call.int64(index);
  const ms = option.startsWith('ex') ? amount * 1000n : amount;
  const deadline = option.endsWith('at') ? ms : ms + BigInt(call.keyspace.now);
  if ((mustBePositive && amount <= 0n) || ms < MIN_INT64 || deadline > MAX_INT64) {
    throw new ReplyError(`ERR invalid expire time in '${call.command.name}' command`);
  }
  return deadline;
}

/** A replay keeps a key that is past its time, because later commands of the stream may still use it. */
export function hasPassed({ keyspace }: Call, deadline: bigint): boolean {
  return deadline <= keyspace.now && !keyspace.isReplaying && !keyspace.isFollowing;
}
