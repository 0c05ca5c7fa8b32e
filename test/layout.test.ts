// The shape that docs/architecture.md describes.
import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';

const files = readdirSync('src', { recursive: true })
  .map((name) => name.replaceAll('\\', '/'))
  .filter((name) => name.endsWith('.ts'));
const importsOf = (file: string) =>
  [...readFileSync(`src/${file}`, 'utf8').matchAll(/from '(\.[^']*?)(?:\.js)?'/g)].map(
    ([, path]) => `${posix.join(posix.dirname(file), path)}.ts`,
  );

test('there are no import cycles, even of types', () => {
  const finished = new Set();
  const visit = (file: string, chain: string[]) => {
    expect(chain, file).not.toContain(file);
    if (!finished.has(file)) for (const imported of importsOf(file)) visit(imported, [...chain, file]);
    finished.add(file);
  };
  for (const file of files) visit(file, []);
  expect(finished.size).toBe(files.length);
});

test.each([
  ['base', []],
  ['resp', ['base']],
  ['heap', ['base']],
  ['kernel', ['base']],
  ['value', ['base', 'heap', 'kernel']],
  ['path', ['base', 'value']],
  ['keyspace', ['base', 'heap', 'value']],
])('%s/ knows only %j', (layer, known) => {
  const folders = files
    .filter((file) => file.startsWith(`${layer}/`))
    .flatMap(importsOf)
    .map((file) => file.split('/')[0]);
  expect([...new Set([layer, ...folders])].sort()).toEqual([layer, ...known].sort());
});
