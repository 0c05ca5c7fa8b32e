// What the server knows about one client, apart from its socket.
import { tick } from '../base/time.js';
import type { ClientClass } from '../config/types.js';
import type { Request } from '../resp/request.js';
import { ReplyWriter } from '../resp/writer.js';
import type { User } from './user.js';

/** The transport of a session. */
export interface Link {
  readonly address: string;
  readonly localAddress: string;
  /** The socket's file descriptor, or -1. */
  readonly fd: number;
  readonly inputBytes: number;
  readonly outputBytes: number;
  /** Something was added to the session's replies from outside a command. */
  sendSoon(): void;
  /** Reads no more requests until the promise settles. */
  suspend(until: Promise<void>): void;
  /** Closes once the replies so far are sent. */
  end(): void;
  /** Closes at once. A reason is logged. */
  destroy(reason?: string): void;
}

export class Transaction {
  readonly requests: Request[] = [];
  bytes = 0;
  hasWrites = false;
  needsMemory = false;
  /** A command could not be queued, so EXEC will refuse. */
  isSpoilt = false;
  /** In a cluster, the slot of its keys. */
  slot: number | undefined;
}

export class Session {
  readonly reply = new ReplyWriter();
  readonly startTick = tick();
  lastTick = this.startTick;
  lastCommand = 'NULL';
  name = '';
  libraryName = '';
  libraryVersion = '';
  db = 0;
  transaction: Transaction | undefined;
  /** Channels and patterns. */
  subscriptions = 0;
  isMonitor = false;
  /** A replica of this server is at the other end. */
  isReplica = false;
  /** The commands come from the log or from this server's primary: they were checked when they first ran. */
  isReplay = false;
  /** READONLY: in a cluster, a replica may answer its reads. */
  readsFromReplica = false;
  /** A command of this session is running, or waiting. */
  isBusy = false;
  private readonly waitingMessages: Buffer[] = [];

  constructor(
    readonly id: number,
    readonly link: Link,
    public user: User,
    public isAuthenticated: boolean,
  ) {}

  get clientClass(): ClientClass {
    return this.isReplica ? 'replica' : this.subscriptions > 0 || this.isMonitor ? 'pubsub' : 'normal';
  }

  /** Sends an encoded message that answers no request. It never lands inside a reply. */
  deliver(message: Buffer): void {
    if (this.isBusy) {
      this.waitingMessages.push(message);
      return;
    }
    this.reply.replyStart = this.reply.length;
    this.reply.append(message);
    this.link.sendSoon();
  }

  finishCommand(): void {
    this.isBusy = false;
    if (this.waitingMessages.length > 0) for (const message of this.waitingMessages.splice(0)) this.deliver(message);
  }
}
