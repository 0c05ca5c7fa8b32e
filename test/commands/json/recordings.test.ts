// Replies recorded from RedisJSON. A line is one case: a list of [command, RESP2 reply, RESP3 reply if it differs].
import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { serve } from '../../support/servers.js';

const directory = new URL('../../fixtures/compat/', import.meta.url);
const runs = readdirSync(directory)
  .filter((file) => file.endsWith('.jsonl'))
  .flatMap((file) => [2, 3].map((protocol) => ({ file, protocol })));

test.each(runs)('$file in RESP$protocol', async ({ file, protocol }) => {
  const { server, connect } = await serve();
  const client = await connect(protocol);
  const lines = readFileSync(new URL(file, directory), 'utf8').trimEnd().split('\n');
  for (const [index, line] of lines.entries()) {
    const steps = [...JSON.parse(line), [['FLUSHALL'], '+OK\r\n']];
    const replies = await Promise.all(steps.map(([command]) => client.raw(...command)));
    const expected = steps.map((step) => (protocol === 3 ? step.at(-1) : step[1]));
    // A lone minus stands for any error of the command's own.
    const seen = replies.map((reply, step) =>
      expected[step] === '-' ? reply.replace(/^-(?!ERR unknown command).*/s, '-') : reply,
    );
    expect(seen, `line ${index + 1}`).toEqual(expected);
    expect(server.instance.store.dataBytes, `bytes left after line ${index + 1}`).toBe(0);
  }
});
