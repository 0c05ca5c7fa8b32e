// A RESP client that hands back each reply as the exact bytes that arrived. Tests and benchmarks share it.
import { once } from 'node:events';
import net from 'node:net';

const [CR, MINUS, ZERO] = Buffer.from('\r-0');
const [BULK, VERBATIM, ARRAY, SET, PUSH, MAP] = Buffer.from('$=*~>%');

/** An argument is text, a number, a Buffer, or `{ hex }`. */
export function frame(args) {
  if (args.every((arg) => typeof arg !== 'object')) {
    return Buffer.from(
      args.reduce((text, arg) => `${text}$${Buffer.byteLength(String(arg))}\r\n${arg}\r\n`, `*${args.length}\r\n`),
    );
  }
  const parts = args.map((arg) =>
    Buffer.isBuffer(arg) ? arg : arg.hex === undefined ? Buffer.from(String(arg)) : Buffer.from(arg.hex, 'hex'),
  );
  return Buffer.concat([
    Buffer.from(`*${args.length}\r\n`),
    ...parts.flatMap((part) => [Buffer.from(`$${part.length}\r\n`), part, Buffer.from('\r\n')]),
  ]);
}

/** The place after the reply that starts at `at`. While it is incomplete, minus the length that is needed at least. */
function replyEnd(bytes, at) {
  for (let pending = 1; pending > 0; pending--) {
    let end = at + 1;
    let count = 0;
    while (end < bytes.length && bytes[end] !== CR) count = count * 10 + bytes[end++] - ZERO;
    if (end + 2 > bytes.length) return -(bytes.length + 1);
    const type = bytes[at + 1] === MINUS ? undefined : bytes[at];
    at = end + 2;
    if (type === BULK || type === VERBATIM) at += count + 2;
    else if (type === ARRAY || type === SET || type === PUSH) pending += count;
    else if (type === MAP) pending += 2 * count;
    if (at > bytes.length) return -at;
  }
  return at;
}

/** Cuts a stream into replies. A long one is joined once, not for every chunk. */
export class ReplyReader {
  held = [];
  lacking = 0;

  feed(chunk, onReply) {
    this.held.push(chunk);
    if ((this.lacking -= chunk.length) > 0) return;
    const bytes = this.held.length === 1 ? chunk : Buffer.concat(this.held);
    let at = 0;
    let end;
    for (; (end = replyEnd(bytes, at)) > 0; at = end) onReply(bytes, at, end);
    this.held = at < bytes.length ? [bytes.subarray(at)] : [];
    this.lacking = -end - bytes.length;
  }
}

/** A reply as a plain value. An error is its text with the leading minus, and a map is a flat list. */
export function decode(bytes) {
  let at = 0;
  const read = () => {
    const end = bytes.indexOf(CR, at);
    const [type, line] = [bytes.toString('latin1', at, at + 1), bytes.toString('utf8', at + 1, end)];
    at = end + 2;
    if (type === '_' || (line === '-1' && '$*'.includes(type))) return null;
    if ('*~>%'.includes(type)) return Array.from({ length: line * (type === '%' ? 2 : 1) }, read);
    if ('$='.includes(type)) return bytes.toString('utf8', at + (type === '=' ? 4 : 0), (at += Number(line) + 2) - 2);
    return type === '-' ? `-${line}` : type === '+' ? line : type === '#' ? line === 't' : Number(line);
  };
  return read();
}

export async function openSocket(port, options = {}) {
  const socket = net.connect({ host: '127.0.0.1', port, noDelay: true, ...options });
  await once(socket, 'connect');
  return socket;
}

export function clientOn(socket) {
  const waiting = [];
  const arrived = [];
  const reader = new ReplyReader();
  const onReply = (bytes, start, end) => {
    if (waiting.length > 0) waiting.shift().resolve(bytes.subarray(start, end));
    else arrived.push(bytes.subarray(start, end));
  };
  socket.on('data', (chunk) => reader.feed(chunk, onReply));
  const closed = new Promise((resolve) => socket.on('error', () => {}).on('close', resolve));
  closed.then(() => waiting.splice(0).forEach(({ reject }) => reject(new Error('connection closed'))));

  const nextBytes = () =>
    new Promise((resolve, reject) => {
      if (arrived.length > 0) resolve(arrived.shift());
      else if (socket.destroyed) reject(new Error('connection closed'));
      else waiting.push({ resolve, reject });
    });
  const bytes = (...args) => {
    // Commands of one tick leave as one write.
    if (!socket.writableCorked) {
      socket.cork();
      process.nextTick(() => socket.uncork());
    }
    socket.write(frame(args));
    return nextBytes();
  };
  return {
    socket,
    closed,
    bytes,
    raw: (...args) => bytes(...args).then(String),
    call: (...args) => bytes(...args).then(decode),
    /** The next reply that no call is waiting for, such as a published message. */
    next: () => nextBytes().then(decode),
    async info(section = 'everything') {
      const text = decode(await bytes('INFO', section));
      return Object.fromEntries([...text.matchAll(/^([^#:\r\n]+):(.*)$/gm)].map(([, name, value]) => [name, value]));
    },
    close: () => socket.destroy(),
  };
}

export async function connect(port) {
  return clientOn(await openSocket(port));
}
