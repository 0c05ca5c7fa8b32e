import type { CommandDefinition } from '../../dispatch/call.js';
import { SORTED_SET_ALGEBRA_COMMANDS } from './algebra.js';
import { SORTED_SET_MEMBER_COMMANDS } from './members.js';
import { SORTED_SET_POP_COMMANDS } from './pops.js';
import { SORTED_SET_RANGE_COMMANDS } from './ranges.js';
import { SORTED_SET_WRITE_COMMANDS } from './writes.js';

export const SORTED_SET_COMMANDS: CommandDefinition[] = [
  ...SORTED_SET_WRITE_COMMANDS,
  ...SORTED_SET_MEMBER_COMMANDS,
  ...SORTED_SET_RANGE_COMMANDS,
  ...SORTED_SET_POP_COMMANDS,
  ...SORTED_SET_ALGEBRA_COMMANDS,
];
