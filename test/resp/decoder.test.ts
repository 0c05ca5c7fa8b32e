import fc from 'fast-check';
import RedisParser from 'redis-parser';
import { describe, expect, test } from 'vitest';
import { NO_LIMITS, ProtocolError, RequestDecoder } from '../../src/resp/decoder.js';
import { Request } from '../../src/resp/request.js';
import { skimFirstArguments } from '../../src/resp/skim.js';
import { quote, splitWords } from '../../src/resp/words.js';
import { mutated } from '../support/documents.js';
import { lacks } from '../support/needs.js';
import { serve, serveRedis } from '../support/servers.js';
import { frame, openSocket } from '../support/wire.js';

/** Feeds the pieces through one buffer that is overwritten each time, and takes at most `limit` requests a piece. */
function decodeInPieces(bytes: Buffer, sizes: number[], limit = Infinity) {
  const decoder = new RequestDecoder();
  const buffer = Buffer.alloc(Math.max(...sizes));
  const requests = [];
  const take = (count: number) => {
    for (let request; count-- > 0 && (request = decoder.next(NO_LIMITS));) requests.push(request.texts(0));
  };
  for (let at = 0, piece = 0; at < bytes.length; piece++) {
    const length = bytes.copy(buffer, 0, at, at + sizes[piece % sizes.length]);
    at += length;
    decoder.feed(buffer, length);
    take(limit);
    decoder.keep();
    buffer.fill('?');
  }
  take(Infinity);
  return requests;
}

const argument = fc
  .oneof(fc.uint8Array({ maxLength: 150, size: 'max' }), fc.constantFrom('', '\r\n', '$3\r\n', '*1'))
  .map((bytes) => Buffer.from(bytes));
const sizes = fc.array(fc.integer({ min: 1, max: 200 }), { minLength: 1 });

test('agrees with redis-parser however the bytes are split', () => {
  const commands = fc.array(fc.array(argument, { minLength: 1, maxLength: 20 }));
  fc.assert(
    fc.property(commands, sizes, fc.constantFrom(0, 1, Infinity), (list, pieces, limit) => {
      const bytes = Buffer.concat(list.map(frame));
      const expected = [];
      const returnReply = (reply) => expected.push(reply.map((part) => part.toString('latin1')));
      new RedisParser({ returnBuffers: true, returnReply, returnError: expect.unreachable }).execute(bytes);
      expect(decodeInPieces(bytes, pieces, limit)).toEqual(expected);
    }),
    { numRuns: 400 },
  );
});

test('damaged input gives the same requests or the same protocol error however it is split', () => {
  const outcome = (bytes: Buffer, pieces: number[]) => {
    try {
      return decodeInPieces(bytes, pieces);
    } catch (error) {
      expect(error).toBeInstanceOf(ProtocolError);
      return error.message;
    }
  };
  const input = mutated(
    fc.constant('*2\r\n$4\r\nECHO\r\n$10\r\n0123456789\r\nSET "a b" \'c\'\r\n*1\r\n$4\r\nPING\r\n'),
    '*$\r\n-09"',
  );
  fc.assert(
    fc.property(input, sizes, (bytes, pieces) => void expect(outcome(bytes, pieces)).toEqual(outcome(bytes, [1000]))),
    { numRuns: 2000 },
  );
});

test('quoted text reads back as the same one word', () => {
  const binary = fc.uint8Array().map((bytes) => Buffer.from(bytes).toString('latin1'));
  fc.assert(fc.property(binary, (text) => void expect(splitWords(`a ${quote(text)} b`)).toEqual(['a', text, 'b'])));
});

async function exchange(port: number, text: string) {
  const socket = await openSocket(port);
  socket.end(text, 'latin1');
  return Buffer.concat(await socket.toArray()).toString('latin1');
}

const MALFORMED = [
  ['*x\r\n', 'invalid multibulk length'],
  ['*01\r\n', 'invalid multibulk length'],
  ['*3000000000\r\n', 'invalid multibulk length'],
  ['*1\r\n:1\r\n', "expected '$', got ':'"],
  ['*1\r\n*1\r\n', "expected '$', got '*'"],
  ['*1\r\n$x\r\n', 'invalid bulk length'],
  ['*1\r\n$-1\r\n', 'invalid bulk length'],
  ['*1\r\n$\r\n', 'invalid bulk length'],
  ['*1\r\n$536870913\r\n', 'invalid bulk length'],
  ['ECHO "a\r\n', 'unbalanced quotes in request'],
  ['ECHO "a"b\r\n', 'unbalanced quotes in request'],
];

test.each(MALFORMED)('%j gets a protocol error that closes only its connection', async (text, problem) => {
  const { port, call } = await serve();
  expect(await exchange(port, `PING\r\n${text}PING\r\n`)).toBe(`+PONG\r\n-ERR Protocol error: ${problem}\r\n`);
  expect(await call('PING')).toBe('PONG');
});

describe.skipIf(lacks('redis'))('beside Redis', () => {
  test('inline and odd frames get the same bytes back', async () => {
    const [ours, redis] = [await serve(), await serveRedis()];
    const inline = [
      '\r\n\n  PING\n',
      'ECHO "a\\x41\\n\\q"\r\n',
      "ECHO 'it\\'s \\n'\r\n",
      'ECHO a"b c"\r\n',
      'ECHO ""\r\n',
      'ECHO \xa0\xff\r\n',
    ];
    for (const text of [
      ...inline,
      '*0\r\n*-1\r\nPING\r\n',
      'nope "a\\r\\nb" c\r\n',
      ...MALFORMED.map(([bad]) => bad),
    ]) {
      expect(await exchange(ours.port, text), text).toBe(await exchange(redis.port, text));
    }
  });
});

test('a skim finds the first arguments that the decoder will, and stays within any input', () => {
  const skim = (bytes: Buffer, end: number) => {
    const found = new Request();
    const frames = skimFirstArguments(bytes, 0, end, 32, found);
    found.bytes = bytes;
    for (let i = 0; i < found.count; i++) expect(found.end(i)).toBeLessThan(end);
    return { frames, keys: found.texts(0) };
  };
  fc.assert(
    fc.property(fc.array(fc.array(argument, { minLength: 1, maxLength: 9 })), fc.nat(), (list, cut) => {
      const bytes = Buffer.concat(list.map(frame));
      const end = cut % (bytes.length + 1);
      const whole = decodeInPieces(bytes.subarray(0, end), [end + 1]);
      const { frames, keys } = skim(bytes, end);
      expect(frames).toBe(whole.length);
      const expected = whole.flatMap((words) => words.slice(1, 2));
      expect(keys.slice(0, expected.length)).toEqual(expected);
    }),
  );
  const damaged = mutated(
    fc.constant('*2\r\n$3\r\nGET\r\n$10\r\n0123456789\r\n*2\r\n$3\r\nGET\r\n$1\r\nk\r\n'),
    '*$019\r\n',
  );
  fc.assert(fc.property(damaged, (bytes) => void skim(bytes, bytes.length)));
});
