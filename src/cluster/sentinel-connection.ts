// One connection to a Sentinel, whose replies answer its questions in order.
import type { Socket } from 'node:net';
import type RedisParser from 'redis-parser';
import { load } from '../base/lazy.js';
import { ByteSink } from '../base/sink.js';
import { encodeCommand } from '../resp/request.js';

const TIMEOUT_MS = 5000;

export class SentinelConnection {
  isAuthenticated = false;
  private readonly pending: { resolve: (reply: unknown) => void; reject: (error: unknown) => void }[] = [];

  constructor(private readonly socket: Socket) {
    const Parser = load('redis-parser') as typeof RedisParser;
    const parser = new Parser({
      returnReply: (reply) => this.pending.shift()?.resolve(reply),
      returnError: (error) => this.pending.shift()?.reject(error),
      returnFatalError: (error) => socket.destroy(error),
    });
    const failAll = (error: unknown): void => this.pending.splice(0).forEach(({ reject }) => reject(error));
    socket.setTimeout(TIMEOUT_MS, () => socket.destroy(new Error('timed out')));
    socket.on('data', (chunk: Buffer) => parser.execute(chunk)).on('error', failAll);
    socket.on('close', () => failAll(new Error('connection closed')));
  }

  get isClosed(): boolean {
    return this.socket.destroyed;
  }

  ask(...words: string[]): Promise<unknown> {
    if (this.isClosed) return Promise.reject(new Error('connection closed'));
    const sink = new ByteSink();
    encodeCommand(
      sink,
      words.map((word) => Buffer.from(word)),
    );
    this.socket.write(sink.view());
    return new Promise((resolve, reject) => this.pending.push({ resolve, reject }));
  }

  close(): void {
    this.socket.destroy();
  }
}
