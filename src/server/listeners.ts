// Opens the TCP, TLS and Unix listeners, and hands each accepted socket over.
import { once } from 'node:events';
import { chmodSync, lstatSync, rmSync } from 'node:fs';
import {
  createServer,
  Socket,
  type AddressInfo,
  type ListenOptions,
  type Server,
  type SocketConstructorOpts,
} from 'node:net';
import { codeOf, messageOf, OperatorError } from '../base/errors.js';
import { lazy } from '../base/lazy.js';
import { KIB } from '../base/limits.js';
import { isAnswering } from '../base/sockets.js';
import type { Settings } from '../config/settings.js';
import { credentials, tlsModule } from './tls.js';

const READ_BUFFER_BYTES = 256 * KIB;
const HANDSHAKE_TIMEOUT_MS = 10_000;

/** The bytes are valid during the call. `isMore`: the buffer was filled, so another read may follow at once. */
export type Receiver = (bytes: Buffer, length: number, isMore: boolean) => void;

/** Returns nothing if it has refused the socket. */
export type Acceptor = (socket: Socket) => Receiver | undefined;

/** Every read is dealt with before the next, so all sockets of a process can share this. */
const readBuffer = lazy(() => Buffer.allocUnsafeSlow(READ_BUFFER_BYTES));

function readAsStream(socket: Socket, accept: Acceptor): void {
  const receive = accept(socket);
  if (receive) socket.on('data', (chunk: Buffer) => receive(chunk, chunk.length, chunk.length >= 16 * KIB));
  socket.resume();
}

/**
 * Node's `onread` reads into a buffer of ours and bypasses streams, but servers have no way to ask for it.
 * So the accepted socket's handle moves to a socket that has it. Where there is no such handle, streams do.
 */
function readInPlace(accepted: Socket & { _handle?: { useUserBuffer?: unknown } | null }, accept: Acceptor): void {
  const handle = accepted._handle;
  if (typeof handle?.useUserBuffer !== 'function') return readAsStream(accepted, accept);
  accepted._handle = null;
  accepted.destroy();
  const buffer = readBuffer();
  const callback = (length: number): void => receive?.(buffer, length, length === buffer.length);
  const socket = new Socket({ handle, allowHalfOpen: true, onread: { buffer, callback } } as SocketConstructorOpts);
  const receive = accept(socket);
  socket.resume();
}

export class Listeners {
  /** For the log. */
  readonly addresses: string[] = [];
  private readonly servers: Server[] = [];

  constructor(
    private readonly settings: Settings,
    private readonly accept: Acceptor,
    private readonly onError: (error: Error) => void,
  ) {}

  /** A port of 0 is replaced in the settings by the one that was picked. */
  async open(alwaysPicksPort: boolean): Promise<void> {
    const { settings } = this;
    const plain = (): Server =>
      createServer({ pauseOnConnect: true, allowHalfOpen: true }, (socket) => readInPlace(socket, this.accept));
    if (settings.port !== 0 || alwaysPicksPort || (settings.tlsPort === 0 && !settings.unixsocket)) {
      settings.port = await this.listenOnAll(plain, settings.port, '');
    }
    if (settings.tlsPort !== 0) await this.listenOnAll(() => this.secureServer(), settings.tlsPort, ' (TLS)');
    if (settings.unixsocket) await this.listenOnPath(plain(), settings.unixsocket);
  }

  close(): void {
    for (const server of this.servers) server.close();
  }

  private secureServer(): Server {
    const { tlsCertFile, tlsKeyFile, tlsCaCertFile, tlsAuthClients } = this.settings;
    if (!tlsCertFile || !tlsKeyFile) throw new OperatorError('tls-port needs tls-cert-file and tls-key-file');
    const requestCert = tlsAuthClients !== 'no';
    if (requestCert && !tlsCaCertFile)
      throw new OperatorError('tls-port needs tls-ca-cert-file, or tls-auth-clients no');
    try {
      const options = {
        requestCert,
        rejectUnauthorized: tlsAuthClients === 'yes',
        allowHalfOpen: true,
        handshakeTimeout: HANDSHAKE_TIMEOUT_MS,
      };
      const server = tlsModule().createServer({ ...credentials(this.settings), ...options }, (socket) => {
        const hasBadCertificate = requestCert && !socket.authorized && socket.getPeerX509Certificate() !== undefined;
        if (hasBadCertificate) socket.destroy();
        else readAsStream(socket, this.accept);
      });
      return server.on('tlsClientError', (_, socket) => socket.destroy());
    } catch (error) {
      throw new OperatorError(`cannot use the TLS files: ${messageOf(error)}`);
    }
  }

  private async listenOnAll(create: () => Server, port: number, note: string): Promise<number> {
    const before = this.servers.length;
    for (const address of this.settings.bind) {
      const host = address
        .replace(/^-/, '')
        .replace(/^\*$/, '0.0.0.0')
        .replace(/^::\*$/, '::');
      const name = (): string => `${host.includes(':') ? `[${host}]` : host}:${port}`;
      const server = create();
      try {
        await this.listen(server, { host, port, ipv6Only: host.includes(':') });
        port = (server.address() as AddressInfo).port;
        this.addresses.push(name() + note);
      } catch (error) {
        if (codeOf(error) === 'EADDRINUSE')
          throw new OperatorError(
            `cannot listen on ${name()}: the port is already in use. Choose another with --port.`,
          );
        if (!address.startsWith('-'))
          throw new OperatorError(`cannot listen on ${name()}: ${codeOf(error) ?? messageOf(error)}`);
      }
    }
    if (this.servers.length === before) throw new OperatorError('none of the addresses of bind can be listened on');
    return port;
  }

  private async listenOnPath(server: Server, path: string): Promise<void> {
    try {
      if (lstatSync(path, { throwIfNoEntry: false })?.isSocket() && !(await isAnswering(path))) rmSync(path);
      await this.listen(server, { path });
      if (this.settings.unixsocketperm !== 0) chmodSync(path, this.settings.unixsocketperm);
    } catch (error) {
      throw new OperatorError(`cannot listen on ${path}: ${codeOf(error) ?? messageOf(error)}`);
    }
    this.addresses.push(path);
  }

  private async listen(server: Server, options: ListenOptions): Promise<void> {
    await once(server.listen({ ...options, backlog: this.settings.tcpBacklog, exclusive: true }), 'listening');
    this.servers.push(server.on('error', this.onError));
  }
}
