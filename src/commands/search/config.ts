// FT.CONFIG: the settings of search under RediSearch's older names.
import { ReplyError } from '../../base/errors.js';
import { Glob } from '../../base/glob.js';
import { parseSetting } from '../../config/config.js';
import type { SEARCH_SETTINGS } from '../../config/search-settings.js';
import { InvalidValue } from '../../config/types.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import { family } from '../../dispatch/family.js';
import { Status } from '../../resp/writer.js';
import { echo } from '../../search/arguments.js';
import { MIN_STEMMED_BYTES } from '../../search/text/stemmers.js';

const OPTIONS = new Map<string, keyof typeof SEARCH_SETTINGS>([
  ['DEFAULT_DIALECT', 'searchDefaultDialect'],
  ['TIMEOUT', 'searchTimeout'],
  ['MINPREFIX', 'searchMinPrefix'],
  ['MAXEXPANSIONS', 'searchMaxPrefixExpansions'],
  ['MAXPREFIXEXPANSIONS', 'searchMaxPrefixExpansions'],
  ['MAXSEARCHRESULTS', 'searchMaxSearchResults'],
]);

/** Options that can have only one value here. */
const FIXED = new Map([
  ['ON_TIMEOUT', 'fail'],
  ['MINSTEMLEN', String(MIN_STEMMED_BYTES)],
]);

function get({ args, reply, server }: Call): void {
  const pattern = new Glob(args.text(2).toUpperCase());
  const all = [...[...OPTIONS].map(([name, key]) => [name, String(server.settings[key])]), ...FIXED];
  const pairs = all.filter(([name]) => pattern.matches(name)).map(([name, value]) => [new Status(name), value]);
  if (reply.protocol === 2) return reply.value(pairs);
  reply.map(pairs.length);
  for (const item of pairs.flat()) reply.value(item);
}

function set({ args, reply, server }: Call): void {
  const name = args.text(2).toUpperCase();
  const key = OPTIONS.get(name);
  const fixed = FIXED.get(name);
  if (!key && fixed === undefined) throw new ReplyError(`Invalid option ${echo(name)}`);
  if (!key && args.text(3).toLowerCase() !== fixed) throw new ReplyError(`${name} can only be ${fixed} in respjson`);
  try {
    // RediSearch spells "no limit" as -1.
    const word = key === 'searchMaxSearchResults' && args.text(3) === '-1' ? String(2 ** 31 - 1) : args.text(3);
    if (key) server.config.set(key, parseSetting(key, [word], undefined));
  } catch (error) {
    throw error instanceof InvalidValue ? new ReplyError(`Invalid value for ${name}: ${error.message}`) : error;
  }
  reply.ok();
}

export const CONFIG_COMMANDS: CommandDefinition[] = family('ft.config', 'Manages the settings of search.', [
  {
    name: 'get',
    arity: 3,
    flags: ['admin', 'noscript', 'stale'],
    syntax: 'pattern',
    summary: 'Returns the settings of search whose names match.',
    run: get,
  },
  {
    name: 'set',
    arity: 4,
    flags: ['admin', 'noscript', 'stale'],
    syntax: 'option value',
    summary: 'Changes a setting of search.',
    run: set,
  },
]);
