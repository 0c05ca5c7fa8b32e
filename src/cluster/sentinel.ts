// Keeps asking one Sentinel where its shards are. Of several Sentinels' answers, the latest epoch holds.
import type { Socket } from 'node:net';
import { setTimeout } from 'node:timers/promises';
import type RedisParser from 'redis-parser';
import { messageOf } from '../base/errors.js';
import { load } from '../base/lazy.js';
import type { Log } from '../base/log.js';
import { ByteSink } from '../base/sink.js';
import type { Settings } from '../config/settings.js';
import type { HostPort } from '../config/types.js';
import { dial } from '../core/tls.js';
import { encodeCommand } from '../resp/request.js';
import type { Shard } from './map.js';

const POLL_MS = 200;
const TIMEOUT_MS = 5000;

/** A Sentinel's reply that lists names and values in turn. */
function fieldsOf(reply: unknown): Map<string, string> {
  const items = reply as string[];
  return new Map(items.flatMap((name, index) => (index % 2 === 0 ? [[name, items[index + 1]] as const] : [])));
}

class SentinelConnection {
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

export class SentinelPoller {
  private connection: SentinelConnection | undefined;
  private problem = '';
  private readonly abort = new AbortController();

  constructor(
    private readonly address: HostPort,
    private readonly shards: readonly Shard[],
    private readonly settings: Settings,
    private readonly log: Log,
  ) {
    this.poll().catch(() => undefined); // it ends only by being aborted
  }

  close(): void {
    this.abort.abort();
    this.connection?.close();
  }

  private async poll(): Promise<never> {
    const { signal } = this.abort;
    for (; ; await setTimeout(POLL_MS, undefined, { signal })) {
      const problem = await this.askAll().catch(messageOf);
      if (problem && problem !== this.problem && !signal.aborted) {
        this.log.warning(`Sentinel ${this.address.host}:${this.address.port}: ${problem}`);
      }
      this.problem = problem;
    }
  }

  /** Returns what went wrong, if anything. */
  private async askAll(): Promise<string> {
    const password = this.settings.clusterSentinelPass;
    if (!this.connection || this.connection.isClosed) {
      this.connection = new SentinelConnection(dial(this.address, this.settings));
      if (password) await this.connection.ask('AUTH', password);
    }
    const problems: string[] = [];
    for (const shard of this.shards) {
      await this.update(this.connection, shard).catch((error: unknown) =>
        problems.push(`${shard.sentinelName}: ${messageOf(error)}`),
      );
    }
    return problems.join('; ');
  }

  private async update(connection: SentinelConnection, shard: Shard): Promise<void> {
    const name = shard.sentinelName ?? '';
    const [master, address, replicas] = await Promise.all(
      ['MASTER', 'GET-MASTER-ADDR-BY-NAME', 'REPLICAS'].map((question) => connection.ask('SENTINEL', question, name)),
    );
    const epoch = Number(fieldsOf(master).get('config-epoch'));
    if (epoch < shard.epoch) return;
    const [host, port] = address as string[];
    if (host !== shard.primary?.host || Number(port) !== shard.primary.port)
      this.log.notice(`Shard ${name} is at ${host}:${port}`);
    shard.epoch = epoch;
    shard.primary = { host, port: Number(port) };
    shard.replicas = (replicas as unknown[])
      .map(fieldsOf)
      .filter(
        (fields) => fields.get('flags') === 'slave' && !(fields.get('ip') === host && fields.get('port') === port),
      )
      .map((fields) => ({ host: fields.get('ip') ?? '', port: Number(fields.get('port')) }));
  }
}
