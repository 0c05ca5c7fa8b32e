// Produces an RDB file of the keyspace at one instant, in slices between requests.
import { setImmediate } from 'node:timers/promises';
import { binaryBytes } from '../base/bytes.js';
import { KIB, SLICE_MS } from '../base/limits.js';
import { ByteSink } from '../base/sink.js';
import { runFor } from '../base/time.js';
import { valueOf, type Database, type Entry } from '../keyspace/database.js';
import type { Keyspace } from '../keyspace/keyspace.js';
import { Crc64 } from '../rdb/crc64.js';
import { MAGIC, Opcode, WRITTEN_VERSION } from '../rdb/format.js';
import { typeOf, writeLength, writeString, writeValue } from '../types/payload.js';

const CHUNK_BYTES = 256 * KIB;

export type AuxFields = Readonly<Record<string, string | number>>;

class Encoder {
  readonly chunks: Buffer[] = [];
  /** A visit may happen inside a client's write, which must not be the one to fail. */
  failure: { error: unknown } | undefined;
  private readonly sink = new ByteSink();
  private db = -1;

  constructor(
    private readonly keyspace: Keyspace,
    aux: AuxFields,
  ) {
    this.sink.text(MAGIC + String(WRITTEN_VERSION).padStart(4, '0'));
    for (const field of Object.entries({ ctime: Math.floor(keyspace.now / 1000), ...aux })) {
      this.sink.byte(Opcode.Aux);
      for (const text of field) writeString(this.sink, binaryBytes(String(text)));
    }
  }

  visit(db: number, database: Database, entry: Entry): void {
    try {
      if (!this.failure) this.encode(db, database, entry);
    } catch (error) {
      this.failure = { error };
    }
  }

  end(): void {
    this.sink.byte(Opcode.End);
    this.chunks.push(this.sink.take());
  }

  private encode(db: number, database: Database, entry: Entry): void {
    const { sink } = this;
    const { store } = this.keyspace;
    if (db !== this.db) {
      sink.byte(Opcode.SelectDb);
      writeLength(sink, (this.db = db));
    }
    const deadline = database.deadlines.exactTimeOf(entry);
    if (deadline !== undefined) {
      sink.byte(Opcode.ExpireMs);
      sink.reserve(8);
      sink.length = sink.bytes.writeBigInt64LE(deadline, sink.length);
    }
    sink.byte(typeOf(store, valueOf(entry)));
    writeString(sink, database.keyOf(entry));
    writeValue(sink, store, valueOf(entry));
    if (sink.length < CHUNK_BYTES) return;
    this.chunks.push(sink.take());
    sink.reserve(CHUNK_BYTES + CHUNK_BYTES / 8);
  }
}

/**
 * The instant is that of the call, which must not be during a command.
 * `emit` gets the file in order. It may hold the walk back by returning a promise, and end it by throwing.
 */
export async function writeSnapshot(
  keyspace: Keyspace,
  aux: AuxFields,
  signal: AbortSignal,
  emit: (chunk: Buffer) => Promise<void> | void,
): Promise<void> {
  const encoder = new Encoder(keyspace, aux);
  const crc = new Crc64();
  const walk = keyspace.beginWalk((db, database, entry) => encoder.visit(db, database, entry));
  try {
    for (let hasMore = true; hasMore;) {
      hasMore = runFor(SLICE_MS / 2, () => walk.step());
      if (!hasMore) encoder.end();
      if (encoder.failure) throw encoder.failure.error;
      do {
        await setImmediate();
        signal.throwIfAborted();
        for (const chunk of encoder.chunks.splice(0, 4)) {
          crc.update(chunk);
          await emit(chunk);
        }
      } while (encoder.chunks.length > 0);
    }
  } finally {
    keyspace.endWalk(walk);
  }
  await emit(crc.digest());
}
