// The package as users get it, installed outside the checkout. The git URL installs the last commit.
import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Redis } from 'ioredis';
import { expect, test } from 'vitest';
import { codeBlocks } from '../support/markdown.js';
import { freePort } from '../support/processes.js';
import { run, start, temporaryDirectory } from '../support/servers.js';

const [README_CLIENT, README_LIBRARY] = codeBlocks('README.md', 'js');
const [VITEST, JEST] = codeBlocks('docs/library.md', 'js');
const TYPED = `
  import { startServer, type ServerOptions } from 'respjson';
  const options: ServerOptions = { maxmemory: '1gb', jsonPathDialect: 'rfc9535' };
  export async function main(): Promise<number> {
    await using server = await startServer(options);
    // @ts-expect-error: there is no such option
    await startServer({ prot: 1 });
    return server.port;
  }`;

/** Without what npm and vitest tell their own children. */
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) => !/^(npm_(?!config_(registry|userconfig|cache))|VITEST|NODE_ENV)/.test(name),
  ),
);

async function succeed(cwd: string, command: string, ...args: string[]) {
  const { code, output, stdout } = await run(command, args, { cwd, env });
  expect(code, output).toBe(0);
  return stdout;
}

async function projectWith(...packages: string[]) {
  const project = temporaryDirectory();
  writeFileSync(join(project, 'package.json'), '{}');
  await succeed(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...packages);
  return project;
}

async function expectToServe(project: string) {
  const port = await freePort();
  const server = await start(join(project, 'node_modules/.bin/respjson'), ['--port', port], { cwd: project }).ready;
  writeFileSync(join(project, 'client.mjs'), README_CLIENT.replace('6379', String(port)));
  expect(await succeed(project, 'node', 'client.mjs')).toBe("[ 'Ada' ]\n");
  const redis = new Redis(port);
  expect(await redis.call('JSON.GET', 'user:1', '$.visits')).toBe('[1]');
  redis.disconnect();
  expect(await succeed(project, 'npx', 'respjson', 'ping', '--port', String(port))).toBe('PONG\n');
  expect(await server.stop('SIGTERM')).toBe(0);

  writeFileSync(join(project, 'library.mjs'), README_LIBRARY);
  expect(await succeed(project, 'node', 'library.mjs')).toBe('null\n');
}

test('from npm pack: the command, the library, its types, vitest and Jest', { timeout: 300_000 }, async () => {
  const packs = temporaryDirectory();
  await succeed(process.cwd(), 'npm', 'pack', '--pack-destination', packs);
  const project = await projectWith(
    join(packs, readdirSync(packs)[0]),
    'ioredis@6',
    'jest@30',
    'vitest@4',
    'typescript@6',
  );
  await expectToServe(project);

  const files = { 'a.test.mjs': VITEST, 'b.test.js': JEST, 'typed.mts': TYPED, 'typed.cts': TYPED };
  for (const [name, content] of Object.entries(files)) writeFileSync(join(project, name), content);
  await succeed(project, 'npx', 'vitest', 'run', 'a.test');
  await succeed(project, 'npx', 'jest', 'b.test');
  await succeed(project, 'npx', 'tsc', '--noEmit', '--strict', '--module', 'nodenext', 'typed.mts', 'typed.cts');
});

test('from a git URL: the command and the library', { timeout: 300_000 }, async () => {
  await expectToServe(await projectWith(`git+${pathToFileURL(process.cwd())}`, 'ioredis@6'));
});
