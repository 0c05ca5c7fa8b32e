// One client's socket: takes its bytes, runs its requests in fair turns, and sends the replies.
import type { Socket } from 'node:net';
import { setImmediate } from 'node:timers';
import { NO_BYTES } from '../base/bytes.js';
import {
  KIB,
  MAX_ARGUMENT_BYTES_BEFORE_AUTH,
  MAX_ARGUMENTS,
  MAX_ARGUMENTS_BEFORE_AUTH,
  MIB,
  SLICE_MS,
} from '../base/limits.js';
import { closeGently } from '../base/sockets.js';
import { tick } from '../base/time.js';
import type { CommandTable } from '../core/command-table.js';
import type { Sender } from '../core/outbox.js';
import { OutputWatch } from '../core/output-watch.js';
import type { Link, Session } from '../core/session.js';
import { Call, type Command } from '../dispatch/call.js';
import { dispatch } from '../dispatch/dispatch.js';
import { replyWithError } from '../dispatch/run.js';
import type { ServerParts } from '../dispatch/server-parts.js';
import { RequestDecoder, type RequestLimits } from '../resp/decoder.js';
import type { Request } from '../resp/request.js';
import { descriptorOf, sendBytes } from './direct-io.js';
import { prefetch } from './prefetch.js';

/** Replies leave when this much has gathered, without waiting for the end of the input. */
const SEND_BYTES = 256 * KIB;
/** With this much unread, a client's further requests wait, unless an output limit is set for it. */
const STALL_BYTES = 4 * MIB;
/** Requests that wait are read up to here. See `onTick`. */
const FIRST_BACKLOG_BYTES = 16 * MIB;
const BACKLOG_DOUBLES_MS = 1000;
const INPUT_BYTES_BEFORE_AUTH = 256 * KIB;
/** How long a client may take to read its last replies. */
const CLOSE_TIMEOUT_MS = 10_000;

const LIMITS_BEFORE_AUTH: RequestLimits = {
  maxArguments: MAX_ARGUMENTS_BEFORE_AUTH,
  maxArgumentBytes: MAX_ARGUMENT_BYTES_BEFORE_AUTH,
  isBeforeAuth: true,
};

/** A web page can make a browser send HTTP to any port, with commands in the body. */
function isHttp(request: Request): boolean {
  if (request.frameEnd > request.frameStart) return false;
  return (
    /^(post|host:)$/i.test(request.text(0, 8)) ||
    (request.count === 3 && /^[A-Z]+ [/*h]\S* HTTP\/\d/.test(request.texts(0).join(' ')))
  );
}

function formatAddress(host: string | undefined, port: number | undefined, path: string): string {
  return host === undefined ? `${path}:0` : `${host.includes(':') ? `[${host}]` : host}:${port}`;
}

export class Connection implements Link, Sender, RequestLimits {
  readonly session: Session;
  readonly address: string;
  readonly localAddress: string;
  readonly maxArguments = MAX_ARGUMENTS;
  readonly isBeforeAuth = false;
  private readonly call: Call;
  private readonly decoder = new RequestDecoder();
  private readonly watch = new OutputWatch();
  /** Why requests are not being run, if they are not. */
  private waitsFor: 'turn' | 'reader' | 'command' | undefined;
  private isQueued = false;
  private hasInputEnded = false;
  /** When it was told to close. */
  private closingTick: number | undefined;
  /** Time used since the event loop last served others. */
  private usedMs = 0;
  private backlogBytes = FIRST_BACKLOG_BYTES;
  private backlogTick = 0;
  /** The start and end of each reply that may be sent only if the log takes its write. */
  private readonly uncommitted: number[] = [];

  constructor(
    private readonly server: ServerParts,
    table: CommandTable<Command>,
    private readonly socket: Socket,
  ) {
    const { unixsocket } = server.settings;
    this.address = formatAddress(socket.remoteAddress, socket.remotePort, unixsocket);
    this.localAddress = formatAddress(socket.localAddress, socket.localPort, unixsocket);
    this.session = server.newSession(this);
    this.call = new Call(server, table, this.session);
    server.sessions.add(this.session);
    socket.on('error', () => undefined).on('close', () => this.destroy());
    socket.on('drain', () => this.onDrain());
    socket.on('end', () => {
      this.hasInputEnded = true;
      if (this.waitsFor === 'command') server.replication.feed.endWaits(this.session);
      else if (!this.waitsFor) this.end();
    });
  }

  get maxArgumentBytes(): number {
    return this.server.settings.protoMaxBulkLen;
  }

  /** It has requests that have arrived and are not yet answered. */
  get isWaiting(): boolean {
    return this.waitsFor !== undefined;
  }

  get fd(): number {
    return descriptorOf(this.socket);
  }

  get inputBytes(): number {
    return this.decoder.pendingBytes;
  }

  get outputBytes(): number {
    return this.socket.writableLength + this.session.reply.length;
  }

  /** The buffer is the caller's again afterwards. `isMore`: another read may follow before other clients get a turn. */
  receive(bytes: Buffer, length: number, isMore: boolean): void {
    if (this.closingTick !== undefined) return;
    this.server.statistics.inputBytes += length;
    this.decoder.feed(bytes, length);
    this.work();
    if (!isMore) this.usedMs = 0;
  }

  sendSoon(): void {
    if (this.isQueued) return;
    this.isQueued = true;
    this.server.outbox.enqueue(this);
  }

  send(failure: string | undefined): void {
    this.isQueued = false;
    if (failure !== undefined) this.replaceUncommitted(failure);
    if (this.uncommitted.length > 0) this.uncommitted.length = 0;
    this.write();
  }

  suspend(until: Promise<void>): void {
    this.waitsFor = 'command';
    void until.then(() => this.resume());
  }

  end(): void {
    this.closingTick ??= tick();
    this.socket.resume();
    this.sendSoon();
  }

  destroy(reason?: string): void {
    if (reason && !this.socket.destroyed)
      this.server.log.warning(`Closed the connection of ${this.address}: ${reason}`);
    this.socket.destroy();
    this.leave();
  }

  onTick(now: number): void {
    const { session, server } = this;
    const { timeout } = server.settings;
    if (this.closingTick !== undefined && now - Math.max(this.closingTick, session.lastTick) > CLOSE_TIMEOUT_MS)
      return this.destroy();
    if (
      timeout > 0 &&
      session.clientClass === 'normal' &&
      this.waitsFor !== 'command' &&
      now - session.lastTick > timeout * 1000
    ) {
      server.log.verbose(`Closed the idle connection of ${this.address}`);
      return this.destroy();
    }
    this.checkOutput();
    // Some clients read nothing until they have sent their whole pipeline. Not reading it would be a deadlock.
    if (
      this.waitsFor === 'reader' &&
      this.inputBytes > this.backlogBytes &&
      now > this.backlogTick + BACKLOG_DOUBLES_MS
    ) {
      this.backlogBytes *= 2;
      this.backlogTick = now;
      this.socket.resume();
    }
  }

  private leave(): void {
    const { server, session } = this;
    if (!server.sessions.delete(session)) return;
    this.closingTick ??= tick();
    server.detach(session);
    server.replication.feed.forget(session);
  }

  private get isTrusted(): boolean {
    return this.session.isAuthenticated || this.server.acl.isOpen;
  }

  private work(): void {
    const { server, session, decoder } = this;
    if (!this.waitsFor) {
      if (session.reply.bytes === NO_BYTES) session.reply.bytes = server.outbox.borrowBuffer();
      try {
        this.runRequests();
      } catch (error) {
        replyWithError(this.call, error);
        this.end();
      }
      this.sendSoon();
    }
    decoder.keep();

    const limit = this.isTrusted ? server.settings.clientQueryBufferLimit : INPUT_BYTES_BEFORE_AUTH;
    if (this.inputBytes + (session.transaction?.bytes ?? 0) > limit && this.closingTick === undefined) {
      server.log.warning(`Closing the connection of ${this.address}: it reached the query buffer limit`);
      session.reply.error('ERR Protocol error: the query buffer limit was reached');
      this.end();
    }
    if (this.waitsFor === 'turn' || (this.waitsFor && this.inputBytes > this.backlogBytes)) this.socket.pause();
    else if (!this.waitsFor && this.hasInputEnded) this.end();
  }

  private runRequests(): void {
    const { server, session, call } = this;
    const { outbox } = server;
    const { reply } = session;
    const startTick = (session.lastTick = tick());
    server.keyspace.readClock();
    let prefetched = 0;
    while (!this.waitsFor && this.closingTick === undefined) {
      const request = this.decoder.next(this.isTrusted ? this : LIMITS_BEFORE_AUTH);
      if (!request) break;
      if (isHttp(request)) return this.destroy('it sent an HTTP request');
      if (prefetched-- === 0) prefetched = this.prefetchAfter(request);
      const replyStart = reply.length;
      call.hasWritten = false;
      dispatch(call, request);
      if (call.hasWritten && outbox.isHolding) this.uncommitted.push(replyStart, reply.length);
      if (!call.isDeferred) session.finishCommand();
      if (outbox.isFull || reply.length > SEND_BYTES) this.flushEarly();
      if (session.lastTick - startTick + this.usedMs > SLICE_MS) this.yieldTurn();
    }
    this.usedMs += session.lastTick - startTick;
  }

  private prefetchAfter({ bytes, frameEnd }: Request): number {
    const { store, database } = this.call;
    const isPipeline = frameEnd > 0 && this.inputBytes > 0;
    return isPipeline ? prefetch(store, database, bytes, frameEnd, frameEnd + this.inputBytes) : 0;
  }

  private flushEarly(): void {
    const { server, session } = this;
    this.sendSoon();
    server.outbox.commit();
    if (session.reply.bytes === NO_BYTES) session.reply.bytes = server.outbox.borrowBuffer();
    const { hardBytes, softBytes } = server.settings.clientOutputBufferLimit[session.clientClass];
    if (this.outputBytes > STALL_BYTES && hardBytes + softBytes === 0) this.waitsFor ??= 'reader';
  }

  private yieldTurn(): void {
    if (this.waitsFor) return;
    this.waitsFor = 'turn';
    setImmediate(() => this.resume());
  }

  private resume(): void {
    this.waitsFor = undefined;
    this.usedMs = 0;
    this.work();
    if (!this.isWaiting) this.socket.resume();
  }

  private onDrain(): void {
    this.session.lastTick = tick();
    this.sendSoon();
    this.server.outbox.commit();
    if (this.waitsFor !== 'reader' || this.outputBytes > STALL_BYTES) return;
    this.backlogBytes = FIRST_BACKLOG_BYTES;
    this.resume();
  }

  private write(): void {
    const { socket, server } = this;
    const { reply } = this.session;
    if (socket.writableNeedDrain && this.closingTick === undefined) return this.checkOutput();
    server.statistics.outputBytes += reply.length;
    const isFree = reply.length === 0 || sendBytes(socket, reply.bytes, reply.length);
    if (isFree) server.outbox.returnBuffer(reply.bytes);
    reply.clear(0);
    reply.replyStart = 0;
    if (socket.writableLength > 0) this.checkOutput();
    if (this.closingTick !== undefined && socket.writable) closeGently(socket, () => this.leave());
  }

  private checkOutput(): void {
    const { session, server } = this;
    // A replica's snapshot is not counted, so the feed applies its limit.
    if (
      session.isReplica ||
      !this.watch.isOver(this.outputBytes, server.settings.clientOutputBufferLimit[session.clientClass])
    )
      return;
    this.destroy('it reached its output buffer limit');
  }

  private replaceUncommitted(error: string): void {
    const { uncommitted } = this;
    const { reply } = this.session;
    const replies = reply.take();
    let copied = 0;
    for (let i = 0; i < uncommitted.length; i += 2) {
      reply.range(replies, copied, uncommitted[i]);
      reply.error(error);
      copied = uncommitted[i + 1];
    }
    reply.range(replies, copied, replies.length);
  }
}
