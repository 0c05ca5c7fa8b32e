// The replication stream as a whole: its id, its length, and its latest bytes for a replica that comes back.
import { NO_BYTES } from '../base/bytes.js';
import { randomId } from '../base/random-id.js';

const NO_ID = '0'.repeat(40);

export class History {
  id = randomId();
  /** How many bytes the stream has had. */
  offset = 0;
  /** After a promotion: the stream that this one continues, and the first offset that the two do not share. */
  previousId = NO_ID;
  previousEnd = -1;
  /** The bytes that the backlog holds. */
  heldBytes = 0;
  private ring: Buffer = NO_BYTES;

  /** Without a backlog, writes are not counted, so the offset says nothing about the data. */
  get isKept(): boolean {
    return this.ring.length > 0;
  }

  get backlogBytes(): number {
    return this.ring.length;
  }

  /** Starts a stream that shares nothing with the one before. */
  begin(id: string, offset: number, backlogBytes: number): void {
    this.id = id;
    this.offset = offset;
    this.previousId = NO_ID;
    this.previousEnd = -1;
    this.heldBytes = 0;
    this.ring = Buffer.allocUnsafeSlow(backlogBytes);
  }

  /** The stream goes on under another id from `offset`. */
  branch(id: string, offset: number): void {
    this.previousId = this.id;
    this.previousEnd = offset + 1;
    this.id = id;
  }

  resize(backlogBytes: number): void {
    if (!this.isKept || backlogBytes === this.ring.length) return;
    const held = this.latest(this.heldBytes);
    this.ring = Buffer.allocUnsafeSlow(backlogBytes);
    this.heldBytes = 0;
    this.offset -= held.length;
    this.append(held);
  }

  append(bytes: Buffer): void {
    const { ring } = this;
    const tail = bytes.subarray(Math.max(0, bytes.length - ring.length));
    this.offset += bytes.length;
    this.heldBytes = Math.min(ring.length, this.heldBytes + bytes.length);
    const copied = tail.copy(ring, (this.offset - tail.length) % ring.length);
    tail.copy(ring, 0, copied);
  }

  /** What a replica lacks, if the backlog has it all. `next` is the first offset it wants, counted from 1 as PSYNC does. */
  missing(id: string, next: number): Buffer | undefined {
    const isShared = id === this.id || (id === this.previousId && next <= this.previousEnd);
    const count = this.offset + 1 - next;
    return this.isKept && isShared && count >= 0 && count <= this.heldBytes ? this.latest(count) : undefined;
  }

  private latest(count: number): Buffer {
    const start = (this.offset - count) % this.ring.length;
    return Buffer.concat([this.ring.subarray(start), this.ring], count);
  }
}
