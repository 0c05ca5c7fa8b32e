// Replies recorded from RediSearch. A line is one case: a list of [command, RESP2 reply, RESP3 reply if it differs].
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { serve } from '../../support/servers.js';
import { treeOf, type Tree } from './support.js';

const directory = new URL('../../fixtures/compat/search/', import.meta.url);
const read = (file: string) => readFileSync(new URL(file, directory), 'utf8');
const exceptions = JSON.parse(read('exceptions.json'));
const runs = readdirSync(directory)
  .filter((file) => file.endsWith('.jsonl'))
  .flatMap((file) => [2, 3].map((protocol) => ({ file, protocol })));

const member = (map: Tree, name: string) => map.items[map.items.findIndex(({ text }) => text === name) + 1];
const countOf = (reply: Tree) => (reply.type === '%' ? member(reply, 'total_results') : reply.items[0]);

/** Scores, distances and computed floats may differ in their last digits. */
function roundedTo(got: Tree, want: Tree | undefined): Tree {
  if (got.items) return { ...got, items: got.items.map((item, i) => roundedTo(item, want?.items?.[i])) };
  const [a, b] = [Number(got.text), Number(want?.text)];
  const isClose = /[.e]/.test(got.text + want?.text) && Math.abs(a - b) <= 1e-5 * Math.max(0.1, Math.abs(b));
  return isClose && Math.abs(b) < 1e9 ? { ...got, text: want.text } : got;
}

/** Takes the reply to a search with NOCONTENT that lists all its matches. */
function strike(reply: Tree, keys: Set<string>) {
  const rows = reply.type === '%' ? member(reply, 'results') : reply;
  const kept = rows.items.filter((row) => !keys.has((row.items ? member(row, 'id') : row).text));
  const count = Number(countOf(reply).text) - (rows.items.length - kept.length);
  rows.items = kept;
  countOf(reply).text = String(count);
}

/** The keys of which RediSearch holds a stale document: see exceptions.json. */
class Ghosts {
  moved = new Set<string>();
  overwritten = new Set<string>();

  note([name, key, target]: string[], reply: string) {
    if (reply.startsWith('-')) return;
    if (name === 'MOVE' && reply === ':1\r\n') this.moved.add(key);
    if (name === 'RENAME') this.overwritten.add(target);
    if (/^(JSON\.SET|HSET|HINCRBY|SET)$/.test(name)) this.moved.delete(key);
  }

  explain(ours: Tree, theirs: Tree, kinds: string[]) {
    if (kinds.includes('moved keys')) strike(theirs, this.moved);
    if (kinds.includes('overwritten keys')) for (const reply of [ours, theirs]) strike(reply, this.overwritten);
  }
}

test.each(runs)('$file in RESP$protocol', async ({ file, protocol }) => {
  const { server, connect } = await serve();
  const client = await connect(protocol);
  for (const [index, line] of read(file).trimEnd().split('\n').entries()) {
    const steps = [...JSON.parse(line), [['FLUSHALL'], '+OK\r\n']];
    const replies = await Promise.all(steps.map(([command]) => client.raw(...command)));
    const listed = exceptions.filter((entry) => entry.file === file && entry.lines.includes(index + 1));
    const ghosts = new Ghosts();
    let differences = 0;
    for (const [step, [command, ...recorded]] of steps.entries()) {
      const [got, want] = [replies[step], protocol === 3 ? recorded.at(-1) : recorded[0]];
      ghosts.note(command, got);
      if (got === want) continue;
      differences++;
      if (listed.some(({ query }) => query !== undefined && query === command[2])) continue;
      const where = `line ${index + 1}: ${JSON.stringify(command)}`;
      if (want === '-') {
        expect(got, where).toMatch(/^-(?!ERR unknown command)/);
      } else if (!/^FT\.(SEARCH|AGGREGATE)$/i.test(command[0]) || !/^[*%]/.test(got)) {
        expect(got, where).toBe(want);
      } else {
        const [ours, theirs] = [treeOf(got), treeOf(want)];
        ghosts.explain(
          ours,
          theirs,
          listed.map(({ kind }) => kind),
        );
        // Redis documents the count that leads an aggregation's rows as meaningless.
        if (/AGGREGATE/i.test(command[0]) && !command.join(' ').includes('LIMIT 0 0')) {
          for (const reply of [ours, theirs]) countOf(reply.items[0]?.items ? reply.items[0] : reply).text = '0';
        }
        expect(roundedTo(ours, theirs), where).toEqual(theirs);
      }
    }
    if (listed.length > 0) expect(differences, `line ${index + 1} still needs its exception`).toBeGreaterThan(0);
    expect(server.instance.store.dataBytes, `bytes left after line ${index + 1}`).toBe(0);
  }
});
