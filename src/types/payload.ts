// One value in RDB form. Snapshots, DUMP and RESTORE share this.
import { ByteSink } from '../base/sink.js';
import { Crc64 } from '../rdb/crc64.js';
import { foreignType, skipModuleItems, type ForeignType } from '../rdb/foreign.js';
import {
  JSON_TYPE_NAME,
  JsonEncoding,
  Length,
  Malformed,
  moduleId,
  ModuleItem,
  moduleName,
  NEWEST_READ_VERSION,
  Unsupported,
  ValueType,
  WRITTEN_VERSION,
} from '../rdb/format.js';
import { RdbInput } from '../rdb/input.js';
import { JsonError } from '../value/canonical.js';
import { putParsed } from '../value/parse.js';
import { print } from '../value/print.js';
import type { Store } from '../value/store.js';
import { putBytes, textView } from '../value/text.js';
import { Kind, kindOf, type Slot } from '../value/word.js';
import { cborToJson } from './json-cbor.js';

const JSON_ID = moduleId(JSON_TYPE_NAME, 0);
const ENCODINGS = 1024n;
/** A version and a checksum end a DUMP payload. */
const PAYLOAD_FOOTER_BYTES = 10;

const JSON_PREFIX = Buffer.from([Length.Bits64, ...new Uint8Array(8), ModuleItem.String, Length.Bits32, 0, 0, 0, 0]);
JSON_PREFIX.writeBigUInt64BE(moduleId(JSON_TYPE_NAME, JsonEncoding.Text), 1);

export function writeLength(sink: ByteSink, length: number): void {
  if (length < 1 << 6) {
    sink.byte(length);
  } else if (length < 1 << 14) {
    sink.byte(Length.Bits14 | (length >> 8));
    sink.byte(length & 0xff);
  } else {
    sink.byte(Length.Bits32);
    sink.reserve(4);
    sink.length = sink.bytes.writeUInt32BE(length, sink.length);
  }
}

export function writeString(sink: ByteSink, bytes: Buffer): void {
  writeLength(sink, bytes.length);
  sink.append(bytes);
}

export function typeOf(store: Store, value: Slot): ValueType {
  return kindOf(store, value) === Kind.Bytes ? ValueType.String : ValueType.Module;
}

export function writeValue(sink: ByteSink, store: Store, value: Slot): void {
  if (typeOf(store, value) === ValueType.String) return writeString(sink, textView(store, value));
  sink.append(JSON_PREFIX);
  const start = sink.length;
  print(sink, store, value);
  sink.bytes.writeUInt32BE(sink.length - start, start - 4);
  sink.byte(ModuleItem.End);
}

/** Puts a value into a slot that owns nothing. For a type that respjson lacks, it returns that type, unread. */
export function readValue(input: RdbInput, type: ValueType, store: Store, slot: Slot): ForeignType | undefined {
  if (type === ValueType.String) return void putBytes(store, slot, input.string());
  if (type !== ValueType.Module) return foreignType(type);

  const id = input.longLength();
  if (id < JSON_ID || id >= JSON_ID + ENCODINGS) return { name: moduleName(id), skip: skipModuleItems };
  const encoding: JsonEncoding = Number(id - JSON_ID);
  if (encoding < JsonEncoding.Oldest || encoding > JsonEncoding.Cbor) {
    return { name: `${JSON_TYPE_NAME} of encoding ${encoding}`, skip: skipModuleItems };
  }
  if (input.length() !== ModuleItem.String) throw new Malformed('a document does not start with a string');
  const content = input.string();
  skipModuleItems(input);
  try {
    putParsed(store, slot, encoding === JsonEncoding.Cbor ? cborToJson(content) : content);
  } catch (error) {
    throw error instanceof JsonError ? new Malformed(`a document is not valid: ${error.message}`) : error;
  }
  return undefined;
}

export function toPayload(store: Store, value: Slot): Buffer {
  const sink = new ByteSink();
  sink.byte(typeOf(store, value));
  writeValue(sink, store, value);
  sink.append(Buffer.from([WRITTEN_VERSION, 0]));
  sink.append(new Crc64().update(sink.view()).digest());
  return sink.view();
}

export function hasValidFooter(payload: Buffer): boolean {
  if (payload.length < PAYLOAD_FOOTER_BYTES) return false;
  const isKnown = payload.readUInt16LE(payload.length - PAYLOAD_FOOTER_BYTES) <= NEWEST_READ_VERSION;
  return isKnown && new Crc64().update(payload.subarray(0, -8)).digest().equals(payload.subarray(-8));
}

export function putPayload(store: Store, slot: Slot, payload: Buffer): void {
  const input = RdbInput.of(payload.subarray(0, -PAYLOAD_FOOTER_BYTES));
  const foreign = readValue(input, input.byte(), store, slot);
  if (foreign) throw new Unsupported(`the type ${foreign.name} is not supported`);
  if (input.offset !== input.size) throw new Malformed('bytes follow the value');
}
