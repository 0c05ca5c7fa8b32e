// The state of the server as a reason to refuse a command. EXEC asks again for the whole transaction.
import { ReplyError } from '../base/errors.js';
import type { ServerParts } from './server-parts.js';

export function memoryIsFull(): ReplyError {
  return new ReplyError("OOM command not allowed when used memory > 'maxmemory'.");
}

export function checkMayWrite(server: ServerParts, bytes: number, needsMemory: boolean): void {
  server.replication.checkWritable();
  server.persistence.checkWritable(bytes);
  if (needsMemory && !server.evictor.makeRoom()) throw memoryIsFull();
}
