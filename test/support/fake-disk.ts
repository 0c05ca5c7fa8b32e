// A file system in memory that knows what is on its disk and what is only in its cache, and fails on request.
import { basename } from 'node:path';
import { setImmediate } from 'node:timers/promises';

export class FakeDisk {
  /** Runs before each operation that changes something. It may throw, and may say how much of a write gets through. */
  before: (operation: string, tear?: () => void) => void = () => {};
  free = Infinity;
  /** A sync in the background waits for this. */
  delay: Promise<void> | undefined;
  private names = new Map();
  private syncedNames = new Map();

  constructor(files: Record<string, Buffer> = {}) {
    for (const [name, content] of Object.entries(files)) this.names.set(name, { content, synced: content });
    this.syncedNames = new Map(this.names);
  }

  /** What a killed process leaves. */
  get cached() {
    return Object.fromEntries([...this.names].map(([name, { content }]) => [name, content]));
  }

  /** What power cuts may leave: any mix of old and new names, with what was not synced lost, torn or zeroed. */
  get afterPowerCuts() {
    const unsynced = ({ content, synced }) => content.subarray(synced.length);
    const outcomes = [
      (file) => file.synced,
      (file) => Buffer.concat([file.synced, unsynced(file).subarray(0, unsynced(file).length >> 1)]),
      (file) => Buffer.concat([file.synced, Buffer.alloc(unsynced(file).length)]),
    ];
    return [this.syncedNames, this.names].flatMap((names) =>
      outcomes.map((outcome) => Object.fromEntries([...names].map(([name, file]) => [name, outcome(file)]))),
    );
  }

  list = () => [...this.names.keys()];
  lock = async () => () => {};
  freeBytes = () => this.free;

  rename(from: string, to: string) {
    this.before('rename');
    this.names.set(basename(to), this.names.get(basename(from)));
    this.names.delete(basename(from));
  }

  remove(path: string) {
    this.before('remove');
    this.names.delete(basename(path));
  }

  async syncDirectory() {
    await setImmediate();
    this.before('sync directory');
    this.syncedNames = new Map(this.names);
  }

  open(path: string, mode: string) {
    if (mode === 'create') {
      this.before('create');
      this.names.set(basename(path), { content: Buffer.alloc(0), synced: Buffer.alloc(0) });
    }
    const file = this.names.get(basename(path));
    if (!file) throw Object.assign(new Error(`ENOENT: ${path}`), { code: 'ENOENT' });
    const put = (bytes: Buffer, at: number) => {
      file.content = Buffer.concat([file.content.subarray(0, at), bytes, file.content.subarray(at + bytes.length)]);
    };
    const sync = (content = file.content) => {
      this.before('sync');
      if (content === file.content || content.length > file.synced.length) file.synced = content;
    };
    return {
      size: () => file.content.length,
      read: (target: Buffer, at: number) => void file.content.copy(target, 0, at),
      write: (bytes: Buffer, at: number) => {
        this.before('write', () => put(bytes.subarray(0, bytes.length >> 1), at));
        put(bytes, at);
      },
      truncate: (size: number) => {
        this.before('truncate');
        file.content = file.content.subarray(0, size);
      },
      sync: () => sync(),
      syncInBackground: () => Promise.all([setImmediate(file.content), this.delay]).then(([content]) => sync(content)),
      close: () => {},
    };
  }
}
