// The image's entry point, with a stand-in for respjson that prints its arguments.
import { chmodSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { run, temporaryFile } from '../support/servers.js';

async function entered(...args: string[]) {
  const respjson = temporaryFile('respjson', '#!/bin/sh\nprintf "<%s>" respjson "$@"');
  chmodSync(respjson, 0o755);
  const env = { PATH: `${dirname(respjson)}:${process.env.PATH}` };
  return (await run('sh', ['container/entrypoint.sh', ...args], { env })).output;
}

test.skipIf(process.platform === 'win32').each([
  [[], '<respjson>'],
  [['--save', ''], '<respjson><--save><>'],
  [['ping'], '<respjson><ping>'],
  [['export', 'a b'], '<respjson><export><a b>'],
  [['improt'], '<respjson><improt>'],
  [['/etc/passwd'], '<respjson></etc/passwd>'],
  [['sh', '-c', 'respjson --port 1'], '<respjson><--port><1>'],
  [['/bin/sh', '-c', 'printf shell'], 'shell'],
])('the command %j runs %s', async (args, output) => {
  expect(await entered(...args)).toBe(output);
});

test.skipIf(process.platform === 'win32')(
  'a file of settings is not run, even if it is marked executable',
  async () => {
    const file = temporaryFile('redis.conf', 'port 1');
    chmodSync(file, 0o755);
    expect(await entered(file)).toBe(`<respjson><${file}>`);
  },
);
