// DUMP and RESTORE.
import { ReplyError } from '../../base/errors.js';
import { keyAt } from '../../core/command-spec.js';
import { syntaxError, type Call, type CommandDefinition } from '../../dispatch/call.js';
import { keyEvent } from '../../keyspace/changes.js';
import { NO_ENTRY, valueOf } from '../../keyspace/database.js';
import { Malformed, Unsupported } from '../../rdb/format.js';
import { hasValidFooter, putPayload, toPayload } from '../../types/payload.js';
import { MAX_INT64 } from '../../value/number-text.js';
import { temporary } from '../../value/temporaries.js';
import { deleteKey, install } from './any-type.js';
import { hasPassed } from './deadline.js';

const RESTORED = keyEvent('g', 'restore');

function restore(call: Call): void {
  const { args, store, keyspace } = call;
  const flags = new Set<string>();
  let idleSeconds = 0;
  for (let i = 4; i < args.count; i++) {
    const option = args.oneOf(
      i,
      i + 1 < args.count ? ['replace', 'absttl', 'idletime', 'freq'] : ['replace', 'absttl'],
    );
    if (!option) throw syntaxError();
    flags.add(option);
    // FREQ serves the LFU policies, and Redis too ignores it under the others.
    const amount = option === 'idletime' || option === 'freq' ? call.integer(++i) : 0;
    if (amount < 0) throw new ReplyError(`ERR Invalid ${option.toUpperCase()} value, must be >= 0`);
    if (option === 'idletime') idleSeconds = amount;
  }
  if (!flags.has('replace') && call.peek(1) !== NO_ENTRY)
    throw new ReplyError('BUSYKEY Target key name already exists.');
  const ttl = call.int64(2);
  if (ttl < 0n) throw new ReplyError('ERR Invalid TTL value, must be >= 0');
  const deadline = ttl === 0n ? undefined : flags.has('absttl') ? ttl : ttl + BigInt(keyspace.now);
  if (deadline !== undefined && deadline > MAX_INT64)
    throw new ReplyError("ERR invalid expire time in 'restore' command");
  if (!hasValidFooter(args.view(3))) throw new ReplyError('ERR DUMP payload version or checksum are wrong');
  const value = temporary(store);
  try {
    putPayload(store, value, args.view(3));
  } catch (error) {
    if (error instanceof Unsupported) throw new ReplyError(`ERR Bad data format: ${error.message}`);
    throw error instanceof Malformed ? new ReplyError('ERR Bad data format') : error;
  }

  if (deadline !== undefined && hasPassed(call, deadline)) {
    if (deleteKey(call, 1)) call.replayAs(['DEL', args.view(1)]);
  } else {
    keyspace.markUsed(call.database, install(call, 1, call.session.db, value, deadline), idleSeconds * 1000);
    call.changed(1, RESTORED);
    if (deadline !== undefined) call.replayAs(['RESTORE', args.view(1), deadline, args.view(3), 'REPLACE', 'ABSTTL']);
  }
  call.reply.ok();
}

export const DUMP_COMMANDS: CommandDefinition[] = [
  {
    name: 'dump',
    arity: 2,
    flags: ['readonly'],
    keys: [keyAt(1, 'read')],
    syntax: 'key',
    summary: 'Returns a value in the form that RESTORE takes, here or in Redis.',
    run(call) {
      const entry = call.find(1);
      call.reply.value(entry === NO_ENTRY ? null : toPayload(call.store, valueOf(entry)));
    },
  },
  {
    name: 'restore',
    arity: -4,
    flags: ['write', 'denyoom', 'dangerous'],
    keys: [keyAt(1, 'write')],
    syntax: 'key ttl serialized-value [REPLACE] [ABSTTL] [IDLETIME seconds] [FREQ frequency]',
    summary: 'Creates a key from the result of DUMP.',
    run: restore,
  },
];
