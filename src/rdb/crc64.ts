// CRC-64/Jones, the checksum of Redis's files and DUMP payloads, eight bytes a round in 32-bit halves.
import { lazy } from '../base/lazy.js';

const POLYNOMIAL_HIGH = 0x95ac9329 | 0;
const POLYNOMIAL_LOW = 0xac4bc9b5 | 0;

/** Pairs of low and high halves. Table t gives the effect of a byte that t more bytes follow. */
const tables = lazy(() => {
  const entries = new Int32Array(8 * 256 * 2);
  for (let byte = 0; byte < 256; byte++) {
    let low = byte;
    let high = 0;
    for (let table = 0; table < 8; table++) {
      for (let bit = 0; bit < 8; bit++) {
        const mask = -(low & 1);
        low = ((low >>> 1) | (high << 31)) ^ (POLYNOMIAL_LOW & mask);
        high = (high >>> 1) ^ (POLYNOMIAL_HIGH & mask);
      }
      entries.set([low, high], (table * 256 + byte) * 2);
    }
  }
  return entries;
});

export class Crc64 {
  private low = 0;
  private high = 0;

  update(bytes: Buffer): this {
    const entries = tables();
    let { low, high } = this;
    let at = 0;
    for (; at + 8 <= bytes.length; at += 8) {
      let nextLow = 0;
      let nextHigh = 0;
      for (let i = 0; i < 4; i++) {
        const early = ((7 - i) * 256 + (bytes[at + i] ^ ((low >>> (i * 8)) & 0xff))) * 2;
        const late = ((3 - i) * 256 + (bytes[at + 4 + i] ^ ((high >>> (i * 8)) & 0xff))) * 2;
        nextLow ^= entries[early] ^ entries[late];
        nextHigh ^= entries[early + 1] ^ entries[late + 1];
      }
      low = nextLow;
      high = nextHigh;
    }
    for (; at < bytes.length; at++) {
      const entry = ((low ^ bytes[at]) & 0xff) * 2;
      low = ((low >>> 8) | (high << 24)) ^ entries[entry];
      high = (high >>> 8) ^ entries[entry + 1];
    }
    this.low = low;
    this.high = high;
    return this;
  }

  /** Eight bytes, as they stand in a file. */
  digest(): Buffer {
    const digest = Buffer.alloc(8);
    digest.writeInt32LE(this.low, 0);
    digest.writeInt32LE(this.high, 4);
    return digest;
  }
}
