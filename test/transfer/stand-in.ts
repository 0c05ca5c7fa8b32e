// Stands in for servers that are not at hand, such as a newer Redis: it answers some commands, and passes on the others.
import { once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { connect, decode, ReplyReader } from '../support/wire.js';

/** `answer` gives a reply in RESP, or nothing to pass the command on. */
export async function serveInFront({ port }: { port: number }, answer: (words: string[]) => string | undefined) {
  const front = net.createServer((socket) => {
    const [reader, behind] = [new ReplyReader(), connect(port)];
    let queue: Promise<unknown> = behind;
    const onRequest = (bytes, start, end) => {
      const words = decode(bytes.subarray(start, end));
      queue = queue
        .then(async () => socket.write(answer(words) ?? (await (await behind).bytes(...words))))
        .catch(() => {});
    };
    socket.on('data', (chunk) => reader.feed(chunk, onRequest));
    socket.on('error', () => {}).on('close', async () => (await behind).close());
  });
  await once(front.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void front.close());
  return { port: (front.address() as net.AddressInfo).port };
}
