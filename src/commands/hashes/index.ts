import type { CommandDefinition } from '../../dispatch/call.js';
import { FIELD_EXPIRY_COMMANDS } from './field-expiry.js';
import { HASH_READ_COMMANDS } from './reads.js';
import { HASH_WRITE_COMMANDS } from './writes.js';

export const HASH_COMMANDS: CommandDefinition[] = [
  ...HASH_WRITE_COMMANDS,
  ...HASH_READ_COMMANDS,
  ...FIELD_EXPIRY_COMMANDS,
];
