// The arguments of the commands that talk to a running server.
import { parseArgs } from 'node:util';
import { messageOf, OperatorError } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { parseUrl, type Endpoint } from '../transfer/remote.js';
import { readSettings } from './settings.js';

const CONNECTION_FLAGS = ['url', 'host', 'port', 'password', 'unixsocket'] as const;

export interface ToolArguments<Flag extends string> {
  readonly flags: Partial<Record<Flag, string>>;
  readonly operands: readonly string[];
  readonly endpoint: Endpoint;
}

export function readToolArguments<Flag extends string>(
  args: readonly string[],
  own: readonly Flag[],
  maxOperands: number,
): ToolArguments<Flag> {
  const names = [...own, ...CONNECTION_FLAGS];
  const known = names.map((name) => `--${name}`);
  const unknown = args.map((arg) => arg.split('=')[0]).find((arg) => arg.startsWith('--') && !known.includes(arg));
  if (unknown) throw new OperatorError(`unknown option ${unknown}.${didYouMean(unknown, known)}`);

  let flags: Partial<Record<(typeof names)[number], string>>;
  let operands: string[];
  try {
    const options = Object.fromEntries(names.map((name) => [name, { type: 'string' as const }]));
    const parsed = parseArgs({ args: [...args], options, allowPositionals: true });
    [flags, operands] = [parsed.values as typeof flags, parsed.positionals];
  } catch (error) {
    throw new OperatorError(messageOf(error).split(/\.\s/)[0]);
  }
  if (operands.length > maxOperands)
    throw new OperatorError(`unexpected argument ${operands[maxOperands]}; see --help`);

  if (flags.url !== undefined)
    return { flags, operands, endpoint: { password: flags.password, ...parseUrl(flags.url) } };
  const { port, bind, requirepass, unixsocket } = readSettings(
    flags.port === undefined ? [] : [`--port=${flags.port}`],
    process.env,
  ).values;
  const endpoint = {
    host:
      flags.host ??
      (bind.some((address) => /\*|^-?(0\.0\.0\.0|127\.0\.0\.1)$/.test(address))
        ? '127.0.0.1'
        : bind[0].replace(/^-/, '')),
    port,
    path: flags.unixsocket ?? (port === 0 ? unixsocket : undefined),
    password: flags.password ?? (requirepass || undefined),
  };
  return { flags, operands, endpoint };
}
