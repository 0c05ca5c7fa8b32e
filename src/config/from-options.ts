import type { ServerOptions } from '../options.js';
import { Config } from './config.js';
import type { Directive } from './directive.js';
import { nameOf, type SettingKey } from './settings.js';

/** Makes the compiler check that there is an option for every setting. */
type AllOptions = { [Key in SettingKey]?: ServerOptions[Key] };

function camelCase(name: string): string {
  return name.replace(/-(.)/g, (_, letter: string) => letter.toUpperCase());
}

function directivesOf(options: AllOptions): Directive[] {
  return Object.entries<AllOptions[SettingKey]>(options).flatMap(([key, value]) => {
    const mentions = typeof value === 'object' && key !== 'bind' ? value : value === undefined ? [] : [value];
    return mentions.map((mention) => ({
      name: nameOf(key),
      words:
        typeof mention === 'object'
          ? mention
          : [typeof mention === 'boolean' ? (mention ? 'yes' : 'no') : String(mention)],
      origin: '',
      spell: camelCase,
    }));
  });
}

export function configFromOptions(options: ServerOptions): Config {
  const memoryOnly = options.dir === undefined ? { appendonly: false, save: '' } : {};
  return new Config()
    .apply(directivesOf({ port: 0, loglevel: options.logfile ? 'notice' : 'nothing', ...memoryOnly }))
    .apply(directivesOf(options))
    .finish();
}
