import type { CommandDefinition } from '../../dispatch/call.js';
import { ARRAY_COMMANDS } from './arrays.js';
import { GET_COMMANDS } from './get.js';
import { INSPECT_COMMANDS } from './inspect.js';
import { REMOVE_COMMANDS } from './remove.js';
import { SCALAR_COMMANDS } from './scalars.js';
import { SET_COMMANDS } from './set.js';

export const JSON_COMMANDS: CommandDefinition[] = [
  ...SET_COMMANDS,
  ...GET_COMMANDS,
  ...REMOVE_COMMANDS,
  ...SCALAR_COMMANDS,
  ...ARRAY_COMMANDS,
  ...INSPECT_COMMANDS,
];
