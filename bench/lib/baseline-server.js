// The plain-JavaScript baseline: JSON.parse, objects and jsonpath-plus, with just the commands that the workloads use.
import { createServer } from 'node:net';
import { JSONPath } from 'jsonpath-plus';
import RedisParser from 'redis-parser';

const documents = new Map();
const OK = '+OK\r\n';
const bulk = (text) => `$${Buffer.byteLength(text)}\r\n${text}\r\n`;
const list = (replies) => `*${replies.length}\r\n${replies.join('')}`;
const find = (key, path) => JSONPath({ json: documents.get(key), path, resultType: 'all', ignoreEvalErrors: true });

function merge(target, patch) {
  if (typeof patch !== 'object' || patch === null || Array.isArray(patch)) return patch;
  const result = typeof target === 'object' && target !== null ? target : {};
  for (const [name, value] of Object.entries(patch)) {
    if (value === null) delete result[name];
    else result[name] = merge(result[name], value);
  }
  return result;
}

function put(key, path, make) {
  if (path === '$') documents.set(key, make(documents.get(key)));
  else for (const { parent, parentProperty, value } of find(key, path)) parent[parentProperty] = make(value);
  return OK;
}

const COMMANDS = {
  FLUSHALL: () => documents.clear() ?? OK,
  'JSON.SET': (key, path, text) => put(key, path, () => JSON.parse(text)),
  'JSON.MERGE': (key, path, text) => put(key, path, (value) => merge(value, JSON.parse(text))),
  'JSON.GET': (key, path) =>
    bulk(JSON.stringify(path ? find(key, path).map(({ value }) => value) : documents.get(key))),
  'JSON.NUMINCRBY': (key, path, amount) =>
    bulk(
      JSON.stringify(find(key, path).map(({ parent, parentProperty }) => (parent[parentProperty] += Number(amount)))),
    ),
  'JSON.ARRAPPEND': (key, path, text) =>
    list(find(key, path).map(({ value }) => `:${value.push(JSON.parse(text))}\r\n`)),
  'JSON.ARRPOP': (key, path) => list(find(key, path).map(({ value }) => bulk(JSON.stringify(value.pop())))),
};

createServer({ noDelay: true }, (socket) => {
  let replies = '';
  const parser = new RedisParser({
    returnReply: ([name, ...args]) => (replies += COMMANDS[name](...args)),
    returnError: () => {},
  });
  socket.on('error', () => {});
  socket.on('data', (chunk) => {
    parser.execute(chunk);
    if (replies) socket.write(replies);
    replies = '';
  });
}).listen(Number(process.argv.at(-1)), '127.0.0.1', () => console.log('Ready to accept connections'));
