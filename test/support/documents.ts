// A simple model of JSON values, and generators of them. An integer is a bigint, and an object is a Map.
import fc from 'fast-check';

export type Value = null | boolean | bigint | number | string | Value[] | Map<string, Value>;

function printFloat(value: number) {
  if (Object.is(value, -0)) return '-0.0';
  const isPlain = value === 0 || (Math.abs(value) >= 1e-5 && Math.abs(value) < 1e16);
  return isPlain ? String(value).replace(/^(-?\d+)$/, '$1.0') : value.toExponential().replace('e+', 'e');
}

export function print(value: Value): string {
  if (value instanceof Map)
    return `{${[...value].map(([name, member]) => `${JSON.stringify(name)}:${print(member)}`)}}`;
  if (Array.isArray(value)) return `[${value.map(print)}]`;
  return typeof value === 'number'
    ? printFloat(value)
    : typeof value === 'bigint'
      ? String(value)
      : JSON.stringify(value);
}

export const strings = fc.oneof(
  fc.string({ maxLength: 40 }),
  fc.string({ unit: 'binary', maxLength: 12 }),
  fc.string({ unit: fc.constantFrom(...'"\\{}[],:a\n\0\x7f/é'), maxLength: 40 }),
);

export const names = fc.oneof(fc.constantFrom('a', 'b', 'c', '10', '2', '__proto__', ''), strings);

export const scalars: fc.Arbitrary<Value> = fc.oneof(
  fc.constantFrom(null, true, false),
  fc.bigInt(-500n, 500n),
  fc.bigInt(-(2n ** 63n), 2n ** 64n - 1n),
  fc.double({ noNaN: true, noDefaultInfinity: true }),
  fc.integer().map((integer) => integer / 1000),
  strings,
);

export const { values } = fc.letrec<{ values: Value }>((tie) => ({
  values: fc.oneof(
    { maxDepth: 4 },
    scalars,
    fc.array(tie('values'), { maxLength: 6 }),
    fc.array(fc.tuple(names, tie('values')), { maxLength: 6 }).map((members) => new Map(members)),
  ),
}));

/** Some bytes of a text replaced, dropped or added. */
export function mutated(texts: fc.Arbitrary<string>, alphabet: string) {
  const byte = fc.oneof(fc.constantFrom(...Buffer.from(alphabet)), fc.nat(255));
  const edit = fc.tuple(fc.nat(), fc.nat(1), fc.array(byte, { maxLength: 2 }));
  return fc.tuple(texts, fc.array(edit, { minLength: 1, maxLength: 3 })).map(([text, edits]) => {
    const bytes = [...Buffer.from(text)];
    for (const [at, dropped, added] of edits) bytes.splice(at % (bytes.length + 1), dropped, ...added);
    return Buffer.from(bytes);
  });
}
