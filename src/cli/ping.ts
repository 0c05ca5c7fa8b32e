import { messageOf } from '../base/errors.js';
import { connectTo } from '../transfer/remote.js';
import { readToolArguments } from './tool-arguments.js';

export async function ping(args: readonly string[]): Promise<number> {
  const { endpoint } = readToolArguments(args, [], 0);
  try {
    (await connectTo(endpoint)).disconnect();
    process.stdout.write('PONG\n');
  } catch (error) {
    // A health check may not know the password, and a server that asks for it is up.
    if (!messageOf(error).includes('NOAUTH')) throw error;
    process.stdout.write('The server is up, and wants a password\n');
  }
  return 0;
}
