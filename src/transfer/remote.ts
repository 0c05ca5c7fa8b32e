// A running server or cluster, as import and export see it. It may be respjson or Redis.
import type { Redis } from 'ioredis';
import { binaryText } from '../base/bytes.js';
import { codeOf, messageOf, OperatorError } from '../base/errors.js';
import { load } from '../base/lazy.js';
import { slotOf } from '../cluster/slots.js';
import { JSON_TYPE_NAME } from '../rdb/format.js';
import { quote } from '../resp/words.js';
import type { Item, KeyRecord } from './record.js';

const CONNECT_TIMEOUT_MS = 5000;
const SCAN_COUNT = 200;

export interface Endpoint {
  readonly host: string;
  readonly port: number;
  readonly path?: string;
  readonly username?: string;
  readonly password?: string;
  readonly tls?: object;
  /** Export takes only this database, and import uses it for records that name none. */
  readonly db?: number;
}

export function parseUrl(text: string): Endpoint {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^rediss?:$/.test(url.protocol) || !/^\/?\d*$/.test(url.pathname)) {
    throw new OperatorError('a URL must look like redis://[user:password@]host[:port][/db]');
  }
  return {
    host: url.hostname.replace(/^\[|\]$/g, '') || '127.0.0.1',
    port: Number(url.port || 6379),
    ...(url.username && { username: decodeURIComponent(url.username) }),
    ...(url.password && { password: decodeURIComponent(url.password) }),
    ...(url.protocol === 'rediss:' && { tls: {} }),
    ...(url.pathname.length > 1 && { db: Number(url.pathname.slice(1)) }),
  };
}

/** OpenSSL's own message is several lines of its internals. */
function reasonOf(error: unknown): string {
  const code = codeOf(error) ?? '';
  if (code.endsWith('CERTIFICATE_REQUIRED')) return 'it wants a certificate; give --tls-cert-file and --tls-key-file';
  return code.startsWith('ERR_SSL_') ? `TLS failed with ${code}` : messageOf(error);
}

/** Resolves once the server has answered a PING. It never reconnects: a transfer that lost its link must say so. */
export async function connectTo(endpoint: Endpoint, db = 0): Promise<Redis> {
  const ioredis = load('ioredis') as typeof import('ioredis');
  const quiet = { lazyConnect: true, enableReadyCheck: false, disableClientInfo: true, retryStrategy: () => null };
  const client = new ioredis.Redis({
    ...endpoint,
    ...quiet,
    db: 0,
    protocol: 2,
    stringNumbers: true,
    disconnectTimeout: 0,
  });
  let failure: unknown;
  client.on('error', (error) => (failure ??= error));
  const timer = setTimeout(() => {
    failure ??= 'no answer in time';
    client.disconnect();
  }, CONNECT_TIMEOUT_MS);
  try {
    await client.connect();
    await (db === 0 ? client.ping() : client.select(db));
    return client;
  } catch (error) {
    client.disconnect();
    throw new OperatorError(
      `cannot use the server at ${endpoint.path ?? `${endpoint.host}:${endpoint.port}`}: ${reasonOf(failure ?? error)}`,
    );
  } finally {
    clearTimeout(timer);
  }
}

type Words = readonly [name: string, ...args: (Buffer | string)[]];

/** Runs commands as one transaction, and returns their replies as bytes. Throws the first error. */
async function atomically(client: Redis, commands: readonly Words[]): Promise<unknown[]> {
  const framed: Words[] = [['multi'], ...commands, ['exec']];
  const replies = await Promise.all(framed.map(([name, ...args]) => client.callBuffer(name, ...args)));
  const results = replies.at(-1) as unknown[];
  const failure = results.find((result) => result instanceof Error);
  if (failure) throw failure;
  return results;
}

export class Remote {
  private readonly clients = new Map<string, Promise<Redis>>();
  private readonly opened: Redis[] = [];
  /** The primaries, and in a cluster the one of each slot. */
  private nodes: Endpoint[];
  private readonly bySlot: Endpoint[] = [];
  private hasExpireTime = true;

  private constructor(private readonly endpoint: Endpoint) {
    this.nodes = [endpoint];
  }

  static async open(endpoint: Endpoint): Promise<Remote> {
    const remote = new Remote(endpoint);
    try {
      const client = await remote.clientOf(endpoint, 0);
      remote.hasExpireTime = !/redis_version:[1-6]\./.test(await client.info('server').catch(() => ''));
      const ranges = await client.cluster('SLOTS').catch(() => []);
      const byName = new Map<string, Endpoint>();
      for (const [first, last, [host, port]] of ranges) {
        const node = byName.get(`${host}:${port}`) ?? { ...endpoint, path: undefined, host, port: Number(port) };
        byName.set(`${host}:${port}`, node);
        for (let slot = Number(first); slot <= Number(last); slot++) remote.bySlot[slot] = node;
      }
      if (byName.size > 0) remote.nodes = [...byName.values()];
      if (byName.size > 0 && !(await client.cluster('INFO')).includes('cluster_state:ok'))
        throw new OperatorError('the cluster is down');
      return remote;
    } catch (error) {
      remote.close();
      throw error;
    }
  }

  checkConnected(): void {
    if (this.opened.some(({ status }) => status === 'end'))
      throw new OperatorError('the connection to the server was lost');
  }

  close(): void {
    for (const client of this.opened) client.disconnect();
  }

  async write({ key, type, value, db, expiresAt, isComplete }: KeyRecord): Promise<void> {
    const client = await this.clientOf(this.bySlot.at(slotOf(key)) ?? this.endpoint, db ?? this.endpoint.db ?? 0);
    const set: Words = type === 'json' ? ['JSON.SET', key, '$', value] : ['SET', key, value];
    if (!isComplete) await client.call(set[0], ...set.slice(1));
    else
      await atomically(client, [
        ['DEL', key],
        set,
        ...(expiresAt === undefined ? [] : [['PEXPIREAT', key, String(expiresAt)] as const]),
      ]);
  }

  /** Each key is read as of one instant, but the keys are not all read at the same one. */
  async *read(pattern = '*'): AsyncGenerator<Item> {
    for (const node of this.nodes) {
      for (const db of await this.databasesOf(node)) {
        const client = await this.clientOf(node, db);
        let cursor = '0';
        do {
          const [next, keys] = await client.scanBuffer(cursor, 'MATCH', pattern, 'COUNT', SCAN_COUNT);
          const found = await Promise.all(keys.map((key) => this.readKey(client, key, db)));
          yield* found.filter((item) => item !== undefined);
          cursor = next.toString();
        } while (cursor !== '0');
      }
    }
  }

  private async databasesOf(node: Endpoint): Promise<number[]> {
    if (this.endpoint.db !== undefined) return [this.endpoint.db];
    const keyspace = await (await this.clientOf(node, 0)).info('keyspace');
    return [...keyspace.matchAll(/^db(\d+):/gm)].map(([, db]) => Number(db));
  }

  /** Nothing for a key that has gone since it was listed. */
  private async readKey(client: Redis, key: Buffer, db: number): Promise<Item | undefined> {
    const origin = `key ${quote(binaryText(key.subarray(0, 200)))}`;
    try {
      const name = await client.type(key);
      if (name === 'none') return undefined;
      if (name !== 'string' && name !== JSON_TYPE_NAME)
        return { problem: `${origin}: the type ${name} is not supported` };
      const type = name === 'string' ? 'string' : 'json';
      const [value, time] = await atomically(client, [
        [type === 'json' ? 'JSON.GET' : 'GET', key],
        [this.hasExpireTime ? 'PEXPIRETIME' : 'PTTL', key],
      ]);
      if (!Buffer.isBuffer(value)) return undefined;
      const ms = BigInt(String(time));
      const expiresAt = ms < 0n ? undefined : this.hasExpireTime ? ms : ms + BigInt(Date.now());
      return {
        origin,
        key,
        type,
        value,
        db: db === 0 || this.endpoint.db !== undefined ? undefined : db,
        expiresAt,
        isComplete: true,
      };
    } catch (error) {
      this.checkConnected();
      return { problem: `${origin}: ${messageOf(error)}` };
    }
  }

  private clientOf(node: Endpoint, db: number): Promise<Redis> {
    const name = `${node.host}:${node.port}/${db}`;
    const client =
      this.clients.get(name) ?? connectTo(node, db).then((opened) => this.opened[this.opened.push(opened) - 1]);
    this.clients.set(name, client);
    return client;
  }
}
