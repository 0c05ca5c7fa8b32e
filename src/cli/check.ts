// respjson check: reads a data directory as a start would, and repairs it when asked.
import { copyFileSync, existsSync, mkdirSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { OperatorError } from '../base/errors.js';
import { Log } from '../base/log.js';
import { CommandReplayer } from '../dispatch/replay.js';
import type { ServerParts } from '../dispatch/server-parts.js';
import { DISK } from '../persistence/files.js';
import { Damage, Recovery } from '../persistence/recovery.js';
import { COMMANDS } from '../server/all-commands.js';
import { Server } from '../server/server.js';
import { readSettings } from './settings.js';

function say(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** Loads what can be loaded. Returns what is wrong, if anything. */
function examine(instance: ServerParts, recovery: Recovery): string | undefined {
  try {
    const { last, end } = recovery.run(instance.settings.rdbSkipUnsupportedKeys);
    if (!last?.tornBytes) return undefined;
    const path = instance.persistence.directory.logPath(end.number);
    return `${path} has a torn tail of ${last.tornBytes} bytes at offset ${last.size}. A start cuts it off by itself.`;
  } catch (error) {
    if (error instanceof Damage) return error.finding;
    throw error;
  }
}

/** Writes what was loaded as a new snapshot, in place of all that was there. */
async function repair(
  { persistence: { directory, saver } }: ServerParts,
  { end, skippedKeys }: Recovery,
): Promise<string> {
  const backup = join(directory.path, `original-${new Date().toISOString().replace(/[:.]/g, '-')}`);
  mkdirSync(backup);
  for (const path of directory.dataPaths()) copyFileSync(path, join(backup, basename(path)));
  directory.keepsOriginal = skippedKeys > 0;
  saver.history = end.history || saver.history;
  saver.lastNumber = Math.max(end.number, ...directory.logNumbers());
  await saver.start('save');
  return backup;
}

export async function check(args: readonly string[]): Promise<number> {
  const [path, ...flags] = args.filter((arg) => arg !== '--repair');
  const shouldRepair = args.includes('--repair');
  if (!path || path.startsWith('--')) throw new OperatorError('check needs a directory: respjson check DIR [--repair]');
  if (!existsSync(path)) throw new OperatorError(`there is no directory ${path}`);
  if (!statSync(path).isDirectory())
    throw new OperatorError(`${path} is a file; give check the directory that holds it`);
  const config = readSettings([...flags, `--dir=${path}`], process.env);
  const { instance } = new Server(config, new Log(config.values, () => undefined), DISK);
  const { persistence, keyspace } = instance;
  try {
    if (shouldRepair) await persistence.lock();
    const recovery = new Recovery(persistence.directory, keyspace, new CommandReplayer(instance, COMMANDS, 'log'));
    const problem = examine(instance, recovery);
    const keys = keyspace.databases.reduce((sum, { size }) => sum + size, 0);
    [...recovery.warnings, problem].filter((line) => line !== undefined).forEach(say);
    if (!problem)
      say(
        `OK: ${keys} keys, from ${recovery.snapshotKeys} in the snapshot and ${recovery.commands} commands in the log.`,
      );
    else if (!shouldRepair) say(`${keys} keys can be read before that. --repair keeps those, and a copy of the files.`);
    else say(`Repaired: kept ${keys} keys. The original files are in ${await repair(instance, recovery)}`);
    return problem && !shouldRepair ? 1 : 0;
  } finally {
    keyspace.close();
    await persistence.release();
  }
}
