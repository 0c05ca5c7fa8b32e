// The commands that work on keys of any type.
import { binaryText } from '../base/bytes.js';
import { ReplyError } from '../base/errors.js';
import { Glob } from '../base/glob.js';
import { allKeys, keyAt } from '../core/command-spec.js';
import { syntaxError, type Call, type CommandDefinition } from '../dispatch/call.js';
import { DELETED, keyEvent } from '../keyspace/changes.js';
import { NO_ENTRY, valueOf, type Entry } from '../keyspace/database.js';
import { JSON_TYPE_NAME, Malformed, Unsupported } from '../rdb/format.js';
import { hasValidFooter, putPayload, toPayload } from '../types/payload.js';
import { MAX_INT64 } from '../value/number-text.js';
import { takeOut, temporary, temporaryCopy } from '../value/temporaries.js';
import { Kind, kindOf, putMoved, type Slot } from '../value/word.js';
import { databaseAt, refuseInCluster } from './databases.js';
import { hasPassed } from './deadline.js';

const RENAMED_FROM = keyEvent('g', 'rename_from');
const RENAMED_TO = keyEvent('g', 'rename_to');
const MOVED_FROM = keyEvent('g', 'move_from');
const MOVED_TO = keyEvent('g', 'move_to');
const COPIED_TO = keyEvent('g', 'copy_to');
const RESTORED = keyEvent('g', 'restore');

const SAME_OBJECT = 'ERR source and destination objects are the same';
/** A replica cannot delete expired keys, so it may find nothing else. */
const RANDOM_KEY_TRIES = 100;

function typeName({ store }: Call, entry: Entry): string {
  if (entry === NO_ENTRY) return 'none';
  return kindOf(store, valueOf(entry)) === Kind.Bytes ? 'string' : JSON_TYPE_NAME;
}

function countKeys(call: Call, counts: (index: number) => boolean): void {
  let count = 0;
  for (let index = 1; index < call.args.count; index++) count += Number(counts(index));
  call.reply.integer(count);
}

/** Returns whether there was such a key. */
export function deleteKey(call: Call, index: number): boolean {
  const entry = call.peek(index);
  if (entry === NO_ENTRY) return false;
  call.keyspace.remove(call.session.db, entry);
  call.changed(index, DELETED);
  return true;
}

/** Moves a value into the key at an argument, in place of whatever is there. */
function install(call: Call, index: number, db: number, value: Slot, deadline: bigint | undefined): Entry {
  const { keyspace } = call;
  const existing = call.peek(index, db);
  if (existing !== NO_ENTRY) keyspace.remove(db, existing);
  const entry = call.create(index, db);
  putMoved(call.store, valueOf(entry), value);
  if (deadline !== undefined) keyspace.databases[db].deadlines.set(entry, deadline);
  return entry;
}

function relocate(call: Call, source: Entry, index: number, db: number): void {
  const deadline = call.database.deadlines.exactTimeOf(source);
  install(call, index, db, takeOut(call.store, valueOf(source)), deadline);
  call.keyspace.remove(call.session.db, source);
}

/** Returns whether the key has the new name. */
function rename(call: Call, mayReplace: boolean): boolean {
  const source = call.find(1);
  if (source === NO_ENTRY) throw new ReplyError('ERR no such key');
  const target = call.peek(2);
  if (target === source || (target !== NO_ENTRY && !mayReplace)) return false;
  relocate(call, source, 2, call.session.db);
  call.changed(1, RENAMED_FROM);
  call.changed(2, RENAMED_TO);
  return true;
}

function move(call: Call): void {
  refuseInCluster(call, 'MOVE');
  const db = databaseAt(call, 2);
  if (db === call.session.db) throw new ReplyError(SAME_OBJECT);
  const source = call.find(1);
  if (source === NO_ENTRY || call.peek(1, db) !== NO_ENTRY) return call.reply.integer(0);
  relocate(call, source, 1, db);
  call.changed(1, MOVED_FROM);
  call.changed(1, MOVED_TO, db);
  call.reply.integer(1);
}

function copy(call: Call): void {
  const { args, session } = call;
  let db = session.db;
  let mayReplace = false;
  for (let i = 3; i < args.count; i++) {
    if (args.is(i, 'replace')) mayReplace = true;
    else if (args.is(i, 'db') && i + 1 < args.count) db = databaseAt(call, ++i);
    else throw syntaxError();
  }
  if (db !== session.db) refuseInCluster(call, 'Copying to another database');
  if (db === session.db && args.view(1).equals(args.view(2))) throw new ReplyError(SAME_OBJECT);
  const source = call.find(1);
  if (source === NO_ENTRY || (!mayReplace && call.peek(2, db) !== NO_ENTRY)) return call.reply.integer(0);
  install(call, 2, db, temporaryCopy(call.store, valueOf(source)), call.database.deadlines.exactTimeOf(source));
  call.changed(2, COPIED_TO, db);
  call.reply.integer(1);
}

function randomKey({ database, keyspace, reply }: Call): void {
  for (let tries = 0; tries < RANDOM_KEY_TRIES && database.size > 0; tries++) {
    const entry = database.table.random() as Entry;
    if (!keyspace.isExpired(database, entry)) return reply.bulk(database.keyOf(entry));
    keyspace.expireOne();
  }
  // Nearly all keys are past their time, so one that is not has to be searched for.
  const found: Entry[] = [];
  let cursor = 0;
  let alive: Entry | undefined;
  do {
    cursor = database.table.scan(cursor, found);
    alive = found.splice(0).find((entry) => !keyspace.isExpired(database, entry));
  } while (cursor !== 0 && alive === undefined);
  reply.value(alive === undefined ? null : database.keyOf(alive));
}

/** Scans until `count` keys were looked at. Returns the next cursor, and those of the keys that are wanted. */
function scanKeys(call: Call, cursor: number, count: number, glob?: Glob, type?: string): [number, Entry[]] {
  const { database, keyspace } = call;
  const found: Entry[] = [];
  do cursor = database.table.scan(cursor, found);
  while (cursor !== 0 && found.length < count);
  const isWanted = (entry: Entry): boolean =>
    !keyspace.isExpired(database, entry) &&
    (type === undefined || typeName(call, entry).toLowerCase() === type) &&
    (!glob || glob.matchesAll || glob.matches(binaryText(database.keyOf(entry))));
  return [cursor, found.filter(isWanted)];
}

function answerKeys({ reply, database }: Call, entries: readonly Entry[]): void {
  reply.array(entries.length);
  for (const entry of entries) reply.bulk(database.keyOf(entry));
}

function scan(call: Call): void {
  const { args, reply } = call;
  if (!/^[+-]?\d{0,20}$/.test(args.text(1, 32))) throw new ReplyError('ERR invalid cursor');
  let count = 10;
  let glob: Glob | undefined;
  let type: string | undefined;
  for (let i = 2; i < args.count; i += 2) {
    const option = i + 1 < args.count ? args.oneOf(i, ['count', 'match', 'type']) : undefined;
    if (option === 'count') count = call.integer(i + 1);
    else if (option === 'match') glob = new Glob(args.text(i + 1));
    else if (option === 'type') type = args.text(i + 1).toLowerCase();
    if (!option || count < 1) throw syntaxError();
  }
  const [cursor, entries] = scanKeys(call, Number(args.text(1)) >>> 0, count, glob, type);
  reply.array(2);
  reply.bulkText(String(cursor));
  answerKeys(call, entries);
}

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

const DELETES = {
  arity: -2,
  keys: [allKeys('write')],
  syntax: 'key ...',
  run: (call: Call) => countKeys(call, (index) => deleteKey(call, index)),
};
const RENAMES = { arity: 3, keys: [keyAt(1, 'both'), keyAt(2, 'write')], syntax: 'key newkey' };
const COUNTS = { arity: -2, flags: ['readonly', 'fast'], keys: [allKeys('any')], syntax: 'key ...' } as const;

export const KEY_COMMANDS: CommandDefinition[] = [
  { ...DELETES, name: 'del', flags: ['write'], summary: 'Deletes keys.' },
  { ...DELETES, name: 'unlink', flags: ['write', 'fast'], summary: 'The same as DEL.' },
  {
    ...COUNTS,
    name: 'exists',
    summary: 'Counts the keys that exist.',
    run: (call) => countKeys(call, (index) => call.peek(index) !== NO_ENTRY),
  },
  {
    ...COUNTS,
    name: 'touch',
    summary: 'Marks keys as used, and counts them.',
    run: (call) => countKeys(call, (index) => call.find(index) !== NO_ENTRY),
  },
  {
    name: 'type',
    arity: 2,
    flags: ['readonly', 'fast'],
    keys: [keyAt(1, 'any')],
    syntax: 'key',
    summary: 'Returns string, ReJSON-RL or none.',
    run: (call) => call.reply.status(typeName(call, call.peek(1))),
  },
  {
    ...RENAMES,
    name: 'rename',
    flags: ['write'],
    summary: 'Renames a key, replacing any of the new name.',
    run(call) {
      rename(call, true);
      call.reply.ok();
    },
  },
  {
    ...RENAMES,
    name: 'renamenx',
    flags: ['write', 'fast'],
    summary: 'Renames a key unless the new name is taken.',
    run: (call) => call.reply.integer(Number(rename(call, false))),
  },
  {
    name: 'copy',
    arity: -3,
    flags: ['write', 'denyoom'],
    keys: [keyAt(1, 'read'), keyAt(2, 'write')],
    syntax: 'source destination [DB destination-db] [REPLACE]',
    summary: 'Copies a key.',
    run: copy,
  },
  {
    name: 'move',
    arity: 3,
    flags: ['write', 'fast'],
    keys: [keyAt(1, 'both')],
    syntax: 'key db',
    summary: 'Moves a key to another database.',
    run: move,
  },
  { name: 'randomkey', arity: 1, flags: ['readonly'], syntax: '', summary: 'Returns a random key.', run: randomKey },
  {
    name: 'keys',
    arity: 2,
    flags: ['readonly', 'dangerous'],
    syntax: 'pattern',
    summary: 'Returns all keys that match a pattern.',
    run: (call) => answerKeys(call, scanKeys(call, 0, Infinity, new Glob(call.args.text(1)))[1]),
  },
  {
    name: 'scan',
    arity: -2,
    flags: ['readonly'],
    syntax: 'cursor [MATCH pattern] [COUNT count] [TYPE type]',
    summary: 'Returns the keys a few at a time. A key that is present throughout comes exactly once.',
    run: scan,
  },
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
