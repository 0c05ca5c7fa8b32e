// respjson ping: whether a server is up. It is the container's health check.
import { messageOf } from '../base/errors.js';
import { connectTo, type Endpoint } from '../transfer/remote.js';
import { readSettings } from './settings.js';
import { endpointFor, readToolArguments } from './tool-arguments.js';

/** After `--` come the arguments that the server was started with. */
function targetOf(args: readonly string[]): { endpoint: Endpoint; isPasswordGiven: boolean } {
  if (args[0] === '--') {
    const endpoint = endpointFor(readSettings(args.slice(1), process.env).values);
    return { endpoint: { ...endpoint, password: undefined }, isPasswordGiven: false };
  }
  const { endpoint, flags } = readToolArguments(args, [], 0);
  return { endpoint, isPasswordGiven: (flags.password ?? flags.url) !== undefined };
}

export async function ping(args: readonly string[]): Promise<number> {
  const { endpoint, isPasswordGiven } = targetOf(args);
  try {
    (await connectTo(endpoint)).disconnect();
    process.stdout.write('PONG\n');
  } catch (error) {
    // A server that asks for a password is up. The one in the variables may have been changed since its start.
    if (!(isPasswordGiven ? /NOAUTH/ : /NOAUTH|WRONGPASS|NOPERM/).test(messageOf(error))) throw error;
    process.stdout.write('The server is up, and wants a password\n');
  }
  return 0;
}
