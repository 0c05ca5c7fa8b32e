// From a client's request to its reply: find the command, decide whether it may run, and run or queue it.
import { ReplyError } from '../base/errors.js';
import { checkPermissions } from '../core/acl.js';
import { unknownSubcommand, wrongArity } from '../core/command-table.js';
import type { Transaction } from '../core/session.js';
import type { Request } from '../resp/request.js';
import type { Call, Command } from './call.js';
import { checkMayWrite } from './guards.js';
import { replyWithError, run } from './run.js';

/** What it costs to keep a queued request, beyond its bytes. */
const QUEUED_REQUEST_BYTES = 512;
const ALLOWED_WHILE_SUBSCRIBED = /^(p?(un)?subscribe|ping|quit|reset)$/;

export function dispatch(call: Call, args: Request): void {
  const { session, reply } = call;
  let command: Command | undefined;
  reply.replyStart = reply.length;
  try {
    command = call.command = call.table.find(args);
    session.lastCommand = command.name;
    admit(call, command, args);
  } catch (error) {
    refuse(call, command, error);
    return;
  }
  if (session.transaction && !command.isImmediate) {
    enqueue(session.transaction, command, args);
    reply.status('QUEUED');
    return;
  }
  session.isBusy = true;
  run(call, command, args);
}

function admit({ server, session, table, reply }: Call, command: Command, args: Request): void {
  if (!session.isAuthenticated && !server.acl.isOpen && !command.has('no_auth')) {
    throw new ReplyError('NOAUTH Authentication required.');
  }
  if (args.count > 1 && table.subcommandsOf(command).length > 0 && !command.spec.answersUnknownSubcommands)
    throw unknownSubcommand(args);
  if (!command.acceptsCount(args.count)) throw wrongArity(command.name);
  if (session.transaction && command.has('no_multi'))
    throw new ReplyError('ERR Command not allowed inside a transaction');
  if (!session.user.isUnrestricted) checkPermissions(session.user, command, args);
  server.cluster?.route(session, command, args);
  if (command.isWrite) checkMayWrite(server, args.size, command.isDeniedWhenFull);

  if (session.subscriptions > 0 && reply.protocol === 2 && !ALLOWED_WHILE_SUBSCRIBED.test(command.name)) {
    throw new ReplyError(
      `ERR Can't execute '${command.name}': only (P|S)SUBSCRIBE / (P|S)UNSUBSCRIBE / PING / QUIT / RESET are allowed in this context`,
    );
  }
  if ((session.isMonitor || session.isReplica) && (command.isWrite || command.has('readonly'))) {
    throw new ReplyError("ERR Replica can't interact with the keyspace");
  }
  const { follower } = server.replication;
  if (follower && follower.state !== 'connected' && !server.settings.replicaServeStaleData && !command.has('stale')) {
    throw new ReplyError("MASTERDOWN Link with MASTER is down and replica-serve-stale-data is set to 'no'.");
  }
}

function refuse(call: Call, command: Command | undefined, error: unknown): void {
  const { server, session } = call;
  if (command) server.statistics.byCommand[command.id].rejected++;
  if (session.transaction) session.transaction.isSpoilt = true;
  if (command?.name !== 'exec' || !session.isAuthenticated || !(error instanceof ReplyError))
    return replyWithError(call, error);
  session.transaction = undefined;
  server.watches.forget(session);
  replyWithError(
    call,
    new ReplyError(`EXECABORT Transaction discarded because of: ${error.message.replace(/^ERR /, '')}`),
  );
}

function enqueue(transaction: Transaction, command: Command, args: Request): void {
  transaction.requests.push(args.copy());
  transaction.bytes += args.size + QUEUED_REQUEST_BYTES;
  transaction.hasWrites ||= command.isWrite;
  transaction.needsMemory ||= command.isDeniedWhenFull;
}
