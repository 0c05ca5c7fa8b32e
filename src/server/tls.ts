// TLS settings as Node wants them, for the listener and for connections that the server makes itself.
import { readFileSync } from 'node:fs';
import { connect, type Socket } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import { load } from '../base/lazy.js';
import type { Settings } from '../config/settings.js';
import type { HostPort } from '../config/types.js';

export function tlsModule(): typeof import('node:tls') {
  return load('node:tls') as typeof import('node:tls');
}

export function credentials({
  tlsCertFile,
  tlsKeyFile,
  tlsKeyFilePass,
  tlsCaCertFile,
}: Settings): SecureContextOptions {
  const read = (path: string): Buffer | undefined => (path ? readFileSync(path) : undefined);
  return {
    cert: read(tlsCertFile),
    key: read(tlsKeyFile),
    ca: read(tlsCaCertFile),
    passphrase: tlsKeyFilePass || undefined,
  };
}

/** Connects to a primary or a Sentinel. */
export function dial({ host, port }: HostPort, settings: Settings): Socket {
  if (!settings.tlsReplication) return connect({ host, port, noDelay: true });
  // As in Redis, a private authority vouches for the peer whatever its name: Sentinel hands out bare addresses.
  const identity = settings.tlsCaCertFile ? { checkServerIdentity: () => undefined } : {};
  return tlsModule()
    .connect({ host, port, ...credentials(settings), ...identity })
    .setNoDelay(true);
}
