import type { CommandDefinition } from '../../dispatch/call.js';
import { SET_ALGEBRA_COMMANDS } from './algebra.js';
import { SET_MEMBER_COMMANDS } from './members.js';

export const SET_COMMANDS: CommandDefinition[] = [...SET_MEMBER_COMMANDS, ...SET_ALGEBRA_COMMANDS];
