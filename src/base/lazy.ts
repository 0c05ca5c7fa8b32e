import { createRequire } from 'node:module';

/** Loads a package at its first use, which keeps start-up quick. Synchronous, so a command can call it. */
export const load: NodeJS.Require = createRequire(import.meta.url);

export function lazy<T>(make: () => T): () => T {
  let made: { value: T } | undefined;
  return () => (made ??= { value: make() }).value;
}
