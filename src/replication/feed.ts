// The primary's side: sends the stream to replicas, and knows how far each has come. A replica with replicas of its
// own passes its primary's stream on through this, byte for byte.
import { binaryBytes } from '../base/bytes.js';
import { MIB } from '../base/limits.js';
import { randomId } from '../base/random-id.js';
import { CommandStream } from '../core/journal.js';
import { OutputWatch } from '../core/output-watch.js';
import type { Session } from '../core/session.js';
import type { SharedState } from '../core/shared-state.js';
import { encodeCommand, type Argument } from '../resp/request.js';
import { History } from './history.js';
import { Replica } from './replica.js';

const KEPT_BUFFER_BYTES = 4 * MIB;

export class Feed {
  readonly history = new History();
  readonly stream: CommandStream;
  private readonly known = new Map<Session, { replica: Replica; watch: OutputWatch }>();
  /** What each client in WAIT waits for. */
  private readonly waits = new Map<Session, { offset: number; count: number }>();
  private pingTick = 0;

  constructor(private readonly core: SharedState) {
    this.stream = new CommandStream((length) => core.outbox.hold(length));
    core.journal.streams.push(this.stream);
    core.outbox.feedReplicas = () => this.flush();
  }

  /** The offset that the stream has once all that is recorded is sent. */
  get offset(): number {
    return this.history.offset + this.stream.length;
  }

  get replicas(): Replica[] {
    return [...this.known.values()].map(({ replica }) => replica).filter(({ state }) => state !== 'handshake');
  }

  get replicasInStep(): number {
    const maxLag = this.core.settings.minReplicasMaxLag;
    return this.replicas.filter(({ state, lagSeconds }) => state === 'online' && lagSeconds <= maxLag).length;
  }

  replicaOf(session: Session): Replica {
    const entry = this.known.get(session) ?? { replica: new Replica(session), watch: new OutputWatch() };
    this.known.set(session, entry);
    return entry.replica;
  }

  /** Answers PSYNC, or SYNC if there is no `position`. Must not be called during a command. */
  attach(session: Session, streamDb: number, position?: { id: string; next: number }): void {
    const { core, history } = this;
    const { statistics } = core;
    const replica = this.replicaOf(session);
    core.outbox.commit();
    session.isReplica = true;
    const missing = position && history.missing(position.id, position.next);
    if (missing) {
      statistics.partialSyncs++;
      replica.state = 'online';
      session.deliver(binaryBytes(`+CONTINUE ${history.id}\r\n`));
      session.deliver(missing);
      core.log.notice(`Replica ${replica.host}:${replica.port} resumed with ${missing.length} bytes of the backlog`);
      return;
    }
    statistics.fullSyncs++;
    if (position && position.id !== '?') statistics.refusedPartialSyncs++;
    if (!history.isKept) this.begin(randomId(), history.offset);
    this.stream.restart();
    if (position) session.deliver(binaryBytes(`+FULLRESYNC ${history.id} ${history.offset}\r\n`));
    core.log.notice(`Sending a snapshot to replica ${replica.host}:${replica.port}`);
    void replica.sendSnapshot(core.keyspace, {
      'repl-stream-db': streamDb,
      'repl-id': history.id,
      'repl-offset': history.offset,
    });
  }

  /** Starts a new stream, which no replica can resume. */
  begin(id: string, offset: number): void {
    this.dropReplicas();
    this.stream.length = 0;
    this.stream.restart();
    this.stream.isOpen = !this.core.keyspace.isFollowing;
    this.history.begin(id, offset, this.core.settings.replBacklogSize);
  }

  /** Adds bytes of a primary's stream. */
  forward(bytes: Buffer): void {
    this.stream.append(bytes);
    this.core.outbox.hold(this.stream.length);
  }

  acknowledge(session: Session, offset: number): void {
    this.known.get(session)?.replica.acknowledge(offset);
    for (const [waiting, wait] of this.waits) {
      if (this.countReached(wait.offset) >= wait.count) this.core.waiters.release(waiting);
    }
  }

  countReached(offset: number): number {
    return this.replicas.filter(({ state, ackedOffset }) => state === 'online' && ackedOffset >= offset).length;
  }

  /** Ends a client's wait when that many replicas have reached the offset. */
  releaseWhenReached(session: Session, offset: number, count: number): void {
    this.send(['REPLCONF', 'GETACK', '*']);
    this.waits.set(session, { offset, count });
  }

  forgetWait(session: Session): void {
    this.waits.delete(session);
  }

  forget(session: Session): void {
    this.known.get(session)?.replica.close();
    this.known.delete(session);
  }

  dropReplicas(): void {
    for (const { session } of this.replicas) session.link.destroy();
  }

  onTick(tick: number): void {
    const { replPingReplicaPeriod, replTimeout, replBacklogSize } = this.core.settings;
    this.history.resize(replBacklogSize);
    if (tick >= this.pingTick + replPingReplicaPeriod * 1000) {
      this.pingTick = tick;
      this.send(['PING']);
    }
    for (const { session, lagSeconds } of this.replicas) {
      // While it loads, a replica sends empty lines.
      if (lagSeconds > replTimeout && tick - session.lastTick > replTimeout * 1000)
        session.link.destroy('the replica timed out');
    }
  }

  private send(args: readonly Argument[]): void {
    if (!this.stream.isOpen || this.replicas.length === 0) return;
    encodeCommand(this.stream, args);
    this.core.outbox.hold(this.stream.length);
  }

  private flush(): void {
    if (this.stream.length === 0) return;
    const bytes = this.stream.view();
    const limit = this.core.settings.clientOutputBufferLimit.replica;
    this.history.append(bytes);
    for (const { replica, watch } of this.known.values()) {
      if (replica.state === 'handshake' || replica.wantsOnlySnapshot) continue;
      replica.feed(bytes);
      if (watch.isOver(replica.unsentBytes, limit))
        replica.session.link.destroy('the replica reached its output buffer limit');
    }
    this.stream.clear(KEPT_BUFFER_BYTES);
  }
}
