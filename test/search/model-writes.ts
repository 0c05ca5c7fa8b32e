// Random writes. Each changes a plain map of keys, and gives the command that does the same to a server.
import { FIELD_NAMES, hashValueOf, valueMakers, WRONG_VALUES } from './model-documents.js';

const HOUR_MS = 3_600_000;

export function writer(random, keyCount: number) {
  const { below, pick } = random;
  const make = valueMakers(random);
  const model = { keys: new Map(), hours: 0 };
  const { keys } = model;
  const anyKey = () => `${pick('d', 'd', 'd', 'e', 'x')}:${below(keyCount)}`;
  const anyField = () => pick(...FIELD_NAMES.slice(1));

  function valueFor(type: string, name: string) {
    if (name in WRONG_VALUES && below(40) === 0) return WRONG_VALUES[name];
    if (type === 'json') return name !== 'v' && below(12) === 0 ? null : make[name]();
    return name === 'ns' ? make.n() : name === 'tags' ? [make.tag(), ...make.tags()] : make[name]();
  }

  function newDocument(type: string) {
    const names = FIELD_NAMES.slice(1).filter(() => below(5) > 0);
    return { id: make.id(), ...Object.fromEntries(names.map((name) => [name, valueFor(type, name)])) };
  }

  const hashSet = (key: string, fields: object) => [
    'HSET',
    key,
    ...Object.entries(fields).flatMap(([name, value]) => [name, hashValueOf(name, value)]),
  ];
  const newId = (key: string, { type, document }) => {
    document.id = make.id();
    return type === 'json' ? ['JSON.SET', key, '$.id', document.id] : hashSet(key, { id: document.id });
  };

  function create(key: string) {
    const type = pick('json', 'json', 'hash');
    const document = newDocument(type);
    const isInPlace = type === 'json' && keys.get(key)?.type === type;
    keys.set(key, { type, document, expiry: isInPlace ? keys.get(key).expiry : undefined });
    const command = type === 'json' ? ['JSON.SET', key, '$', JSON.stringify(document)] : hashSet(key, document);
    return isInPlace ? [command] : [['DEL', key], command];
  }

  const edits = [
    function setField(key, { type, document }) {
      const name = anyField();
      document[name] = valueFor(type, name);
      return [
        type === 'json'
          ? ['JSON.SET', key, `$.${name}`, JSON.stringify(document[name])]
          : hashSet(key, { [name]: document[name] }),
      ];
    },
    function deleteField(key, { type, document }) {
      const name = anyField();
      delete document[name];
      return [type === 'json' ? ['JSON.DEL', key, `$.${name}`] : ['HDEL', key, name]];
    },
    function increment(key, { type, document }) {
      if (!Number.isInteger(document.n)) return [];
      document.n++;
      return [type === 'json' ? ['JSON.NUMINCRBY', key, '$.n', 1] : ['HINCRBY', key, 'n', 1]];
    },
    function editInPlace(key, { type, document }) {
      if (type !== 'json' || !document.tags || !document.title) return [];
      document.tags.push(make.tag());
      const oldest = document.tags.length > 2 && document.tags.shift();
      document.title += ' bikes';
      document.body = make.body();
      return [
        ['JSON.ARRAPPEND', key, '$.tags', JSON.stringify(document.tags.at(-1))],
        ...(oldest ? [['JSON.ARRPOP', key, '$.tags', 0]] : []),
        ['JSON.STRAPPEND', key, '$.title', '" bikes"'],
        ['JSON.MERGE', key, '$', JSON.stringify({ body: document.body })],
      ];
    },
    function expire(key, entry) {
      // Half an hour is a margin for the time that the test itself takes.
      const hours = 1 + below(3);
      entry.expiry = model.hours + hours;
      return [['PEXPIRE', key, (hours - 0.5) * HOUR_MS]];
    },
    function persist(key, entry) {
      entry.expiry = undefined;
      return [['PERSIST', key]];
    },
    function rename(key, entry) {
      const target = anyKey();
      keys.delete(key);
      keys.set(target, entry);
      return [['RENAME', key, target]];
    },
    function copy(key, entry) {
      const target = anyKey();
      if (target === key) return [];
      keys.set(target, structuredClone(entry));
      return [['COPY', key, target, 'REPLACE'], newId(target, keys.get(target))];
    },
    function remove(key) {
      keys.delete(key);
      return [pick(['DEL', key], ['UNLINK', key], ['PEXPIRE', key, -1], ['SET', key, 'text'])];
    },
    function moveAndBack(key) {
      return [
        ['MOVE', key, 1],
        ['SELECT', 1],
        ['MOVE', key, 0],
        ['SELECT', 0],
      ];
    },
  ];

  return {
    keys,
    /** The commands of one write. */
    next(): unknown[][] {
      const key = anyKey();
      return !keys.has(key) || below(6) === 0 ? create(key) : pick(edits[0], ...edits)(key, keys.get(key));
    },
    /** Returns its milliseconds. */
    passAnHour(): number {
      model.hours++;
      for (const [key, { expiry }] of keys) if (expiry <= model.hours) keys.delete(key);
      return HOUR_MS;
    },
  };
}
