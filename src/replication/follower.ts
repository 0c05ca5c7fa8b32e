// The replica's side: connects to a primary, catches up, and applies its stream. It retries until it is closed,
// or until it meets something that it cannot apply, which it never passes over.
import { setImmediate, setTimeout } from 'node:timers/promises';
import { messageOf } from '../base/errors.js';
import { KIB, SLICE_MS } from '../base/limits.js';
import { randomId } from '../base/random-id.js';
import { ByteSink } from '../base/sink.js';
import { runFor, tick } from '../base/time.js';
import type { HostPort } from '../config/types.js';
import type { Replayer, ReplayerFactory } from '../core/journal.js';
import type { SharedState } from '../core/shared-state.js';
import { dial } from '../core/tls.js';
import { Database } from '../keyspace/database.js';
import type { Persistence } from '../persistence/persistence.js';
import { RdbLoader } from '../persistence/snapshot-loader.js';
import { Unsupported } from '../rdb/format.js';
import type { RdbInput } from '../rdb/input.js';
import { NO_LIMITS, RequestDecoder } from '../resp/decoder.js';
import type { Request } from '../resp/request.js';
import type { Feed } from './feed.js';
import { Wire } from './wire.js';

const RETRY_MS = 500;
const ACK_EVERY_MS = 1000;

export interface FollowerParts {
  readonly core: SharedState;
  readonly feed: Feed;
  readonly persistence: Persistence;
  readonly newReplayer: ReplayerFactory;
}

export class Follower {
  /** As ROLE says it. */
  state: 'connect' | 'connecting' | 'sync' | 'connected' = 'connect';
  /** Why the link is down. */
  problem: string | undefined;
  /** It has given up, and only another REPLICAOF starts it again. */
  isStopped = false;
  downTick: number | undefined;
  wire: Wire | undefined;
  /** The data is no longer what the offset says, so the next sync must be a full one. */
  needsFullSync = false;
  private ackTick = 0;
  private readonly abort = new AbortController();

  constructor(
    private readonly parts: FollowerParts,
    readonly primary: HostPort,
    /** The database that the stream has selected at the present offset. */
    public streamDb: number,
  ) {
    void this.follow();
  }

  /** Drops the connection. Another is made unless the follower is closed. */
  disconnect(reason: string): void {
    this.wire?.socket.destroy(new Error(reason));
  }

  close(): void {
    this.abort.abort();
    this.disconnect('closed');
  }

  onTick(now: number): void {
    const { wire, state } = this;
    if (wire?.isWaiting && now - wire.heardTick > this.parts.core.settings.replTimeout * 1000)
      this.disconnect('the primary timed out');
    if (now < this.ackTick + ACK_EVERY_MS) return;
    this.ackTick = now;
    if (state === 'connected') this.acknowledge();
    else if (state === 'sync') wire?.socket.write('\n');
  }

  private async follow(): Promise<void> {
    const { log, settings } = this.parts.core;
    const { signal } = this.abort;
    const name = `${this.primary.host}:${this.primary.port}`;
    for (let delay = 0; !this.isStopped; delay = RETRY_MS) {
      try {
        await setTimeout(delay, undefined, { signal });
        this.state = 'connecting';
        const wire = (this.wire = new Wire(dial(this.primary, settings)));
        await this.introduce(wire);
        const how = await this.catchUp(wire);
        this.state = 'connected';
        this.problem = undefined;
        log.notice(`Following ${name} after a ${how} sync`);
        this.acknowledge();
        await this.applyStream(wire);
      } catch (error) {
        if (signal.aborted) return;
        this.isStopped = error instanceof Unsupported;
        const problem = messageOf(error);
        if (this.isStopped)
          log.warning(`Stopped following ${name}: ${problem}. Remove the cause there, then run REPLICAOF again.`);
        else if (problem !== this.problem) log.warning(`No link to ${name}: ${problem}. Retrying.`);
        if (this.state === 'connected') this.downTick = tick();
        this.problem = problem;
        this.state = 'connect';
        this.disconnect(problem);
      }
    }
  }

  private async introduce(wire: Wire): Promise<void> {
    const { settings } = this.parts.core;
    const { masteruser, masterauth, replicaAnnounceIp, replicaAnnouncePort } = settings;
    const credentials = [masteruser, masterauth].filter(Boolean).map((text) => Buffer.from(text));
    const greeting = await (masterauth ? wire.ask('AUTH', ...credentials) : wire.ask('PING'));
    if (!greeting.startsWith('+') && !greeting.startsWith('-NOPERM')) {
      throw new Error(`the primary answered ${masterauth ? greeting.replaceAll(masterauth, '(redacted)') : greeting}`);
    }
    await wire.ask(
      'REPLCONF',
      'listening-port',
      replicaAnnouncePort || (settings.tlsReplication && settings.tlsPort) || settings.port,
    );
    if (replicaAnnounceIp) await wire.ask('REPLCONF', 'ip-address', replicaAnnounceIp);
    await wire.ask('REPLCONF', 'capa', 'eof', 'capa', 'psync2');
  }

  private async catchUp(wire: Wire): Promise<'full' | 'partial'> {
    const { core, feed } = this.parts;
    const { history } = feed;
    core.outbox.commit();
    const canResume = history.isKept && !this.needsFullSync;
    const answer = await (canResume ? wire.ask('PSYNC', history.id, history.offset + 1) : wire.ask('PSYNC', '?', -1));
    this.abort.signal.throwIfAborted();
    const [word, id = history.id, offset] = answer.split(' ');
    if (word === '+CONTINUE' && canResume) {
      if (id !== history.id) {
        history.branch(id, history.offset);
        feed.dropReplicas(); // they learn the new id by coming back
      }
      return 'partial';
    }
    if (word !== '+FULLRESYNC' || !/^\d+$/.test(offset)) throw new Error(`the primary answered ${answer}`);
    this.state = 'sync';
    await this.load(await wire.snapshot(), id, Number(offset));
    return 'full';
  }

  /** Clients keep reading the earlier data until the new is complete. */
  private async load(input: RdbInput, id: string, offset: number): Promise<void> {
    const { core, feed, persistence } = this.parts;
    const { keyspace } = core;
    const databases = keyspace.databases.map(() => new Database(keyspace.store));
    const loader = new RdbLoader(input, keyspace, databases, false);
    try {
      do await setImmediate(undefined, { signal: this.abort.signal });
      while (runFor(SLICE_MS, () => loader.step()));
    } catch (error) {
      for (const database of databases) keyspace.discard(database);
      throw error;
    }
    core.outbox.commit();
    databases.forEach((database, db) => keyspace.replace(db, database));
    keyspace.loadAttachments(loader.aux);
    feed.begin(id, offset);
    this.streamDb = Number(loader.aux.get('repl-stream-db') ?? 0);
    this.needsFullSync = false;
    persistence.restart();
  }

  private async applyStream(wire: Wire): Promise<never> {
    const { core, newReplayer } = this.parts;
    const decoder = new RequestDecoder();
    const replayer = newReplayer('respjson');
    const unsettled = new ByteSink();
    replayer.db = Math.max(0, this.streamDb);
    const applyNext = (): boolean => {
      if (core.outbox.isFull) core.outbox.commit();
      if (wire.socket.destroyed && (this.needsFullSync || this.abort.signal.aborted))
        throw new Error('the link was dropped');
      const request = decoder.next(NO_LIMITS);
      if (request) this.apply(replayer, request, unsettled);
      return request !== undefined;
    };
    for (;;) {
      decoder.feed(await wire.read());
      core.keyspace.readClock();
      while (runFor(SLICE_MS, applyNext)) await setImmediate();
      decoder.keep();
    }
  }

  /** The offset moves only between transactions, so a link that breaks within one resumes before it. */
  private apply(replayer: Replayer, request: Request, unsettled: ByteSink): void {
    const { feed, persistence } = this.parts;
    const refusal = persistence.log.refusalOf(request.size);
    if (refusal) throw new Error(`cannot write the log: ${refusal}`);
    try {
      if (!request.is(0, 'replconf')) replayer.apply(request);
      else if (request.is(1, 'getack')) this.acknowledge();
    } catch (error) {
      // Part of a transaction may have run, so nothing can be said of this data's place in the stream.
      feed.begin(randomId(), feed.offset);
      throw new Unsupported(messageOf(error));
    }
    request.encode(unsettled);
    if (!replayer.isSettled) return;
    feed.forward(unsettled.view());
    unsettled.clear(64 * KIB);
    this.streamDb = replayer.db;
  }

  /** Only what is in this server's own log is acknowledged. */
  private acknowledge(): void {
    const { core, feed } = this.parts;
    core.outbox.commit();
    if (!this.needsFullSync) this.wire?.send('REPLCONF', 'ACK', feed.offset);
  }
}
