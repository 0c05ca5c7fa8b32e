// The envelope of DUMP and RESTORE:  [ code ][ value ][ RDB version: 2 ][ CRC-64: 8 ]
import type { ByteSink } from '../base/sink.js';
import { Crc64 } from './crc64.js';
import { NEWEST_READ_VERSION, WRITTEN_VERSION } from './format.js';
import { RdbInput } from './input.js';

const PAYLOAD_FOOTER_BYTES = 10;

/** Ends a code and a value. */
export function sealPayload(sink: ByteSink): Buffer {
  sink.append(Buffer.from([WRITTEN_VERSION, 0]));
  sink.append(new Crc64().update(sink.view()).digest());
  return sink.view();
}

export function hasValidFooter(payload: Buffer): boolean {
  if (payload.length < PAYLOAD_FOOTER_BYTES) return false;
  const isKnown = payload.readUInt16LE(payload.length - PAYLOAD_FOOTER_BYTES) <= NEWEST_READ_VERSION;
  return isKnown && new Crc64().update(payload.subarray(0, -8)).digest().equals(payload.subarray(-8));
}

/** The code and the value of a payload whose footer is valid. */
export function openPayload(payload: Buffer): RdbInput {
  return RdbInput.of(payload.subarray(0, -PAYLOAD_FOOTER_BYTES));
}
