// The settings of the command. From weakest to strongest: RESPJSON_* variables, the file, REDIS_ARGS, and flags.
import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { OperatorError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { Config, type Directive } from '../config/config.js';
import { readConfigFile, splitText } from '../config/file.js';
import { keyOf, nameOf, SETTING_KEYS, SETTINGS } from '../config/settings.js';

const PREFIX = 'RESPJSON_';
/** What Kubernetes and Docker links set for a service that is called respjson. */
const SERVICE_VARIABLE = /^RESPJSON_(.*SERVICE_|.*PORT_\d+_)/;

function asVariable(name: string): string {
  return PREFIX + name.toUpperCase().replaceAll('-', '_');
}

function split(text: string, what: string): string[] {
  const words = splitText(text);
  if (!words) throw new OperatorError(`${what} has unbalanced quotes`);
  return words;
}

/** As redis-server reads them: a flag takes all words up to the next one. `--name=value` and `"--name value"` work too. */
function fromFlags(args: readonly string[], origin: string): Directive[] {
  const directives: (Directive & { words: string[] })[] = [];
  for (const arg of args) {
    const flag = /^--([^=\s]+)(?:=(.*)|(\s.*))?$/s.exec(arg);
    const current = directives.at(-1);
    if (flag) {
      const [value, spaced] = [flag.at(2), flag.at(3)];
      const words = value === undefined ? split(spaced ?? '', `--${flag[1]}`) : [value];
      directives.push({ name: flag[1], words, origin, spell: (name) => `--${name}` });
    } else if (current) {
      current.words.push(arg);
    } else {
      throw new OperatorError(
        `${origin}unknown option ${arg}. Flags are spelled as redis-server's, such as --port 6380; see --help.`,
      );
    }
  }
  return directives;
}

function fromVariables(environment: NodeJS.ProcessEnv, warnings: string[]): Directive[] {
  return Object.entries(environment).flatMap(([variable, value = '']) => {
    if (!variable.startsWith(PREFIX) || SERVICE_VARIABLE.test(variable) || value.startsWith('tcp://')) return [];
    const name = variable.slice(PREFIX.length).toLowerCase().replaceAll('_', '-');
    const key = keyOf(name);
    if (!key) {
      warnings.push(
        `${variable} is not a setting.${didYouMean(
          variable,
          SETTING_KEYS.map((other) => asVariable(nameOf(other))),
        )}`,
      );
      return [];
    }
    const mentions = SETTINGS[key].type.isRepeatable ? value.split('\n') : [value];
    return mentions.map((mention) => ({ name, words: [mention], origin: '', spell: asVariable }));
  });
}

export function readSettings(
  args: readonly string[],
  environment: NodeJS.ProcessEnv,
  tools: readonly string[] = [],
): Config {
  const config = new Config();
  const file = args.length > 0 && !args[0].startsWith('-') ? args[0] : undefined;
  if (file !== undefined && tools.length > 0 && !existsSync(file)) {
    throw new OperatorError(`${file} is neither a command nor a configuration file.${didYouMean(file, tools)}`);
  }
  config.file = file === undefined ? undefined : resolve(file);
  return config
    .apply(fromVariables(environment, config.warnings))
    .apply(file === undefined ? [] : readConfigFile(file))
    .markRecorded()
    .apply(fromFlags(split(environment.REDIS_ARGS ?? '', 'REDIS_ARGS'), 'REDIS_ARGS: '))
    .apply(fromFlags(args.slice(file === undefined ? 0 : 1), ''));
}
