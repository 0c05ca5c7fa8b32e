// One key on its way in or out, and its form as a line of an export:
//
//   {"key":"user:1","type":"json","db":3,"expiresAt":4102444800000,"value":{"id":1}}
//
// A key or a string that is not UTF-8 stands in `keyBase64` or `valueBase64`.
import { isUtf8 } from 'node:buffer';
import { lazy, load } from '../base/lazy.js';
import { MAX_INT64 } from '../value/number-text.js';
import { stringOf } from './members.js';

export interface KeyRecord {
  /** Where it came from, for a message. */
  readonly origin: string;
  readonly key: Buffer;
  readonly type: 'json' | 'string';
  readonly value: Buffer;
  readonly db?: number;
  readonly expiresAt?: bigint;
  /** It says all about its key, so it replaces the type and the expiry too. */
  readonly isComplete: boolean;
}

export type Item = KeyRecord | { readonly problem: string };

export function isProblem(item: Item): item is { readonly problem: string } {
  return 'problem' in item;
}

const TEXT = { type: 'string' } as const;
const INTEGER = { type: 'integer' } as const;
const FIELDS = {
  key: TEXT,
  keyBase64: TEXT,
  type: TEXT,
  db: INTEGER,
  expiresAt: INTEGER,
  value: TEXT,
  valueBase64: TEXT,
};

const stringify = lazy(() =>
  (load('fast-json-stringify') as typeof import('fast-json-stringify'))({ type: 'object', properties: FIELDS }),
);

function asField(name: string, bytes: Buffer): Record<string, string> {
  return isUtf8(bytes) ? { [name]: bytes.toString() } : { [`${name}Base64`]: bytes.toString('base64') };
}

export function toLine({ key, type, db, expiresAt, value }: KeyRecord): Buffer {
  const envelope = stringify()({
    ...asField('key', key),
    type,
    db,
    expiresAt,
    ...(type === 'string' && asField('value', value)),
  });
  if (type === 'string') return Buffer.from(`${envelope}\n`);
  return Buffer.concat([Buffer.from(`${envelope.slice(0, -1)},"value":`), value, Buffer.from('}\n')]);
}

/** Whether an object is meant as a line of an export. */
export function isExported(members: ReadonlyMap<string, Buffer>): boolean {
  const has = (name: string): boolean => members.has(name) || members.has(`${name}Base64`);
  const type = stringOf(members.get('type'));
  return (
    has('key') &&
    has('value') &&
    (type === 'json' || type === 'string') &&
    [...members.keys()].every((name) => Object.hasOwn(FIELDS, name))
  );
}

/** Takes members that are `isExported`. Throws if one has the wrong type. A document is not checked. */
export function fromMembers(members: ReadonlyMap<string, Buffer>, origin: string): KeyRecord {
  const bytesOf = (name: string): Buffer => {
    const isEncoded = !members.has(name);
    const text = stringOf(members.get(isEncoded ? `${name}Base64` : name));
    if (text === undefined || (isEncoded && !/^[\w+/=-]*$/.test(text)))
      throw new Error(`"${name}" must be a string, or "${name}Base64" base64`);
    return Buffer.from(text, isEncoded ? 'base64' : 'utf8');
  };
  const integerOf = (name: string): bigint | undefined => {
    const text = members.get(name)?.toString();
    if (text !== undefined && !(/^\d{1,19}$/.test(text) && BigInt(text) <= MAX_INT64))
      throw new Error(`"${name}" must be a whole number of at most 63 bits`);
    return text === undefined ? undefined : BigInt(text);
  };
  const type = stringOf(members.get('type')) as KeyRecord['type'];
  const value = (type === 'json' ? members.get('value') : undefined) ?? bytesOf('value');
  const db = integerOf('db');
  return {
    origin,
    key: bytesOf('key'),
    type,
    value,
    db: db === undefined ? db : Number(db),
    expiresAt: integerOf('expiresAt'),
    isComplete: true,
  };
}
