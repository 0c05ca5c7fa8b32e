import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { temporaryDirectory } from '../support/servers.js';

export const fixture = (name: string) => new URL(`../fixtures/${name}`, import.meta.url);

export function directoryWith(files: Record<string, Buffer | string>) {
  const dir = temporaryDirectory();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(dir, name), content);
  return dir;
}
