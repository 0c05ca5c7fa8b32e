import { randomBytes } from 'node:crypto';

/** Forty hexadecimal digits, as Redis's run, replication and node ids are. */
export function randomId(): string {
  return randomBytes(20).toString('hex');
}
