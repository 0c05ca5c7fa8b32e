// The settings of one server, from whichever source they come. Text is Unicode here, not binary.
import { OperatorError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { keyOf, nameOf, SETTING_KEYS, SETTINGS, type SettingKey, type Settings } from './settings.js';
import { InvalidValue } from './types.js';

/** One mention of a setting: a flag, a variable, a line of a file or an option. */
export interface Directive {
  readonly name: string;
  readonly words: readonly string[];
  /** Where it stands, for an error message. */
  readonly origin: string;
  /** How its source spells a setting's name. */
  readonly spell: (name: string) => string;
}

/** Directives of redis.conf that tune parts of Redis which have no counterpart here. */
const WITHOUT_EFFECT =
  /^(hz|dynamic-hz|activerehashing|active-?defrag.*|lazyfree-.*|(replica|slave)-lazy-flush|(hash|list|set|zset|hll|stream)-.*|io-threads.*|jemalloc-.*|oom-score-.*|disable-thp|latency-.*|always-show-logo|set-proc-title|proc-title-template|supervised|pidfile|appenddirname|no-appendfsync-on-rewrite|aof-(load-truncated|use-rdb-preamble|timestamp-enabled|rewrite-incremental-fsync)|rdb(compression|checksum|-del-sync-files|-save-incremental-fsync)|repl-(diskless-.*|disable-tcp-nodelay))$/;

function isWithoutEffect({ name, words }: Directive): boolean {
  const line = `${name} ${words.join(' ')}`.toLowerCase();
  return WITHOUT_EFFECT.test(name.toLowerCase()) || /^((daemonize|cluster-enabled) no$|loadmodule .*rejson)/.test(line);
}

/** Redis's settings that are not supported, and the clients' words for ours, each with the setting to use. */
const ALTERNATIVES = new Map([
  ['cluster-enabled', 'cluster-shard'],
  ['rename-command', 'user'],
  ['aclfile', 'user'],
  ['host', 'bind'],
  ['password', 'requirepass'],
]);

function describeUnknown({ name, spell }: Directive): string {
  const alternative = ALTERNATIVES.get(name.toLowerCase());
  if (alternative) return `${spell(name)} is not supported. See ${spell(alternative)}.`;
  if (name.toLowerCase() === 'daemonize') return `${spell(name)} is not supported: respjson runs in the foreground.`;
  const known = SETTING_KEYS.map((other) => spell(nameOf(other)));
  return `unknown option ${spell(name)}.${didYouMean(spell(name), known)}`;
}

/** `isFirst`: no earlier mention in the same source is to be added to. */
export function parseSetting(key: SettingKey, words: readonly string[], current: unknown, isFirst = true): unknown {
  const { type } = SETTINGS[key];
  const split = type.hasWords && words.length === 1 ? words[0].split(/\s+/).filter(Boolean) : words;
  return type.parse(split, type.isRepeatable && isFirst ? undefined : current);
}

function initialValue(key: SettingKey): unknown {
  return parseSetting(key, [SETTINGS[key].initial], undefined);
}

export class Config {
  readonly values = Object.fromEntries(SETTING_KEYS.map((key) => [key, initialValue(key)])) as Settings;
  /** What the variables and the configuration file say by themselves. CONFIG REWRITE writes the rest. */
  recorded: Settings = { ...this.values };
  /** The configuration file, as an absolute path. */
  file: string | undefined;
  /** What to tell the operator once there is a log. */
  readonly warnings: string[] = [];

  /** Applies one source. A later source overrides an earlier one. */
  apply(directives: readonly Directive[]): this {
    const seen = new Set<SettingKey>();
    for (const directive of directives) {
      const { name, words, origin, spell } = directive;
      const key = keyOf(name);
      if (key) {
        try {
          this.set(key, parseSetting(key, words, this.values[key], !seen.has(key)));
        } catch (error) {
          throw error instanceof InvalidValue
            ? new OperatorError(`${origin}invalid ${spell(name)}: ${error.message}`)
            : error;
        }
        seen.add(key);
      } else if (isWithoutEffect(directive)) {
        this.warnings.push(`${origin}${spell(name)} has no effect in respjson`);
      } else {
        throw new OperatorError(origin + describeUnknown(directive));
      }
    }
    return this;
  }

  markRecorded(): this {
    this.recorded = { ...this.values };
    return this;
  }

  set(key: SettingKey, value: unknown): void {
    (this.values as Record<SettingKey, unknown>)[key] = value;
  }

  /** The words of each line that a configuration file needs for a setting. */
  linesOf(key: SettingKey): string[][] {
    return SETTINGS[key].type.format(this.values[key]);
  }
}
