// Replies with the member at a cursor.
import { Byte } from '../../base/ascii.js';
import type { Members } from '../../collections/members/members.js';
import type { ReplyWriter } from '../../resp/writer.js';

/** Replies with a hash's value or a sorted set's score. */
export type ValueReplier<View extends Members> = (reply: ReplyWriter, members: View) => void;

export function replyMember(reply: ReplyWriter, members: Members): void {
  reply.bulk(members.bytes, members.start, members.end);
}

export function beginSet(reply: ReplyWriter, count: number): void {
  const start = reply.length;
  reply.array(count);
  if (reply.protocol === 3) reply.bytes[start] = Byte.Tilde;
}

/**
 * Starts a list of `count` members, and returns what replies with each. With values, RESP3 has a pair for each,
 * and RESP2 one flat list.
 */
export function beginMembers<View extends Members>(
  reply: ReplyWriter,
  members: View,
  count: number,
  replyValue: ValueReplier<View> | undefined,
): () => void {
  const isNested = reply.protocol === 3;
  reply.array(replyValue && !isNested ? 2 * count : count);
  if (!replyValue) return () => replyMember(reply, members);
  return () => {
    if (isNested) reply.array(2);
    replyMember(reply, members);
    replyValue(reply, members);
  };
}
