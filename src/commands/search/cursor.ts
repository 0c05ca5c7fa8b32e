// FT.CURSOR: the rest of an aggregation, a page at a time.
import { ReplyError } from '../../base/errors.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import { family } from '../../dispatch/family.js';
import type { Cursor } from '../../search/aggregate/cursors.js';
import { Arguments } from '../../search/arguments.js';
import { Deadline } from '../../search/plan/deadline.js';
import { findIndex, routedBy } from './access.js';

const INDEX = 2;
const ID = 3;

function find(call: Call): { id: number; cursor: Cursor | undefined } {
  const id = call.integer(ID, 'Bad cursor ID');
  const index = findIndex(call, INDEX);
  const cursor = index && call.server.search.cursors.use(index, id);
  if (cursor) index.lastUsedAt = call.keyspace.now;
  return { id, cursor };
}

function read(call: Call): void {
  const { server, reply } = call;
  const { cursors } = server.search;
  const args = new Arguments(call.args, ID + 1);
  const count = args.takes('count') ? args.integer('COUNT') : 0;
  if (!args.isDone) throw args.unknown();
  const { id, cursor } = find(call);
  if (!cursor) throw new ReplyError(`Cursor not found, id: ${id}`);
  cursor.count = count || cursor.count;
  let hasMore = false;
  try {
    cursor.pipeline.resume(new Deadline({ timeoutMs: cursor.timeoutMs, settings: server.settings }));
    reply.array(2);
    hasMore = cursor.pipeline.write(reply, cursor.count);
  } finally {
    // After an error, the next read would pass over the rows of this one without a word.
    if (!hasMore) cursors.close(id);
  }
  reply.integer(hasMore ? id : 0);
}

function remove(call: Call): void {
  const { id, cursor } = find(call);
  if (!cursor) throw new ReplyError('Cursor does not exist');
  call.server.search.cursors.close(id);
  call.reply.ok();
}

const SHARED = { ...routedBy(INDEX, false), flags: ['readonly'], since: '1.1.0' } as const;

export const CURSOR_COMMANDS: CommandDefinition[] = family('ft.cursor', 'Reads and closes cursors.', [
  {
    ...SHARED,
    name: 'read',
    arity: -4,
    syntax: 'name cursor [COUNT count]',
    summary: 'Returns the next rows of an aggregation, and the cursor, which is 0 after the last.',
    run: read,
  },
  { ...SHARED, name: 'del', arity: 4, syntax: 'name cursor', summary: 'Closes a cursor.', run: remove },
  {
    ...SHARED,
    name: 'gc',
    arity: -3,
    syntax: 'name [cursor]',
    summary: 'Closes the cursors that have been idle too long, as the server does anyway.',
    run: ({ server, reply }) => reply.integer(server.search.cursors.closeIdle()),
  },
]);
