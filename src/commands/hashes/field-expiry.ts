// The commands that ask about the expiry of fields. No field has one, and libraries ask before they write.
import { ReplyError } from '../../base/errors.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import { findArgument, READS_ONE, REMOVES, UPDATES } from '../members/keys.js';
import { findHash } from './reads.js';

const FIRST_FIELD = 4;
const NO_EXPIRY = -1;
const NO_SUCH_FIELD = -2;

function run(call: Call): void {
  const { args, reply } = call;
  const hash = findHash(call);
  if (!args.is(2, 'fields'))
    throw new ReplyError('ERR Mandatory argument FIELDS is missing or not at the right position');
  const count = call.atLeast(3, 1, 'ERR Number of fields must be a positive integer');
  if (count !== args.count - FIRST_FIELD)
    throw new ReplyError('ERR The `numfields` parameter must match the number of arguments');
  reply.array(count);
  for (let i = FIRST_FIELD; i < args.count; i++) reply.integer(findArgument(call, hash, i) ? NO_EXPIRY : NO_SUCH_FIELD);
}

const ASKS = {
  arity: -5,
  since: '7.4.0',
  syntax: 'key FIELDS numfields field ...',
  summary: 'Returns -1 for each field that exists, because fields never expire, and -2 for any other.',
  run,
};

export const FIELD_EXPIRY_COMMANDS: CommandDefinition[] = [
  ...['httl', 'hpttl', 'hexpiretime', 'hpexpiretime'].map((name) => ({ ...READS_ONE, ...ASKS, name })),
  { ...REMOVES, ...ASKS, name: 'hpersist', keys: UPDATES.keys },
];
