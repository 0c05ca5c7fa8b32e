// Public test suites. Their files are other people's, and are read from ../shared/data.
import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync } from 'node:fs';
import { isDeepStrictEqual } from 'node:util';
import { describe, expect, test } from 'vitest';
import { lacks, SHARED_DATA } from '../../support/needs.js';
import { serve } from '../../support/servers.js';

const read = (name: string) => readFileSync(SHARED_DATA + name);
const parse = (text: string | Buffer) => JSON.parse(String(text), (_, value) => (value === 0 ? 0 : value));
const isError = (reply: string) => /^-[A-Za-z]/.test(reply);

async function failedSelectors(jsonPathDialect, isIncluded) {
  const { call } = await serve({ jsonPathDialect });
  const cases = parse(read('jsonpath-cts/cts.json')).tests.filter(isIncluded);
  const failed = [];
  for (const { name, selector, document = {}, invalid_selector, result, results = [result] } of cases) {
    await call('JSON.SET', 'k', '$', JSON.stringify(document));
    const reply = await call('JSON.GET', 'k', selector);
    const isRight = isError(reply)
      ? invalid_selector
      : !invalid_selector && results.some((one) => isDeepStrictEqual(parse(reply), one));
    if (!isRight) failed.push(name);
  }
  return { total: cases.length, failed };
}

describe.skipIf(lacks('shared'))('public suites', () => {
  test('the rfc9535 dialect passes the JSONPath compliance suite', async () => {
    expect(await failedSelectors('rfc9535', () => true)).toEqual({ total: 703, failed: [] });
  });

  test('the redis dialect differs on valid selectors only by its documented rules', async () => {
    const { total, failed } = await failedSelectors('redis', ({ invalid_selector }) => !invalid_selector);
    expect([total, failed.length]).toEqual([456, 10]);
    for (const name of failed)
      expect(name).toMatch(/absent|nothing|empty node list|min exact index|negative out of bound|dot matcher/);
  });

  test('JSONTestSuite', async () => {
    const { call } = await serve();
    const names = readdirSync(`${SHARED_DATA}json-test-suite`).filter((name) => name.endsWith('.json'));
    expect(names).toHaveLength(318);
    for (const name of names) {
      const text = read(`json-test-suite/${name}`);
      const reply = await call('JSON.SET', 'k', '$', text);
      if (!isUtf8(text)) expect(reply, name).toBe("-Couldn't parse as UTF-8 string");
      else
        expect(reply, name).toMatch({ y: /^OK$/, n: /^-.* at line \d+ column \d+$/, i: /^OK$|^-.* at line / }[name[0]]);
      if (name[0] === 'y') expect(parse(await call('JSON.GET', 'k')), name).toEqual(parse(text));
    }
  });

  test('the JSON Patch suite', async () => {
    const { call } = await serve();
    const cases = ['tests', 'spec_tests']
      .flatMap((name) => parse(read(`json-patch-tests/${name}.json`)))
      .filter(({ disabled }) => !disabled);
    expect(cases).toHaveLength(108);
    for (const { doc, patch, error, expected = doc } of cases) {
      await call('JSON.SET', 'k', '$', JSON.stringify(doc));
      const reply = await call('JSON.PATCH', 'k', '$', JSON.stringify(patch));
      expect([isError(reply), parse(await call('JSON.GET', 'k'))], JSON.stringify(patch)).toEqual(
        error ? [true, doc] : [false, expected],
      );
    }
  });

  test.each([
    ['earbuds', 573],
    ['pass-100', 1069],
    ['pass-jsonsl-1', 2190],
    ['pass-json-parser-0000', 5469],
    ['pass-jsonsl-yahoo2', 26901],
    ['pass-jsonsl-yelp', 57513],
  ])('%s has its published size, packed or not', async (name, size) => {
    const { call } = await serve();
    await call('JSON.SET', 'k', '$', read(`documents/${name}.json`));
    expect(await call('JSON.DEBUG', 'MEMORY', 'k')).toBe(size);
    await call('JSON.GET', 'k', '$..*');
    expect(await call('JSON.DEBUG', 'MEMORY', 'k')).toBe(size);
  });
});
