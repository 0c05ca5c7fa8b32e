import type { CommandDefinition } from '../../dispatch/call.js';
import { END_COMMANDS } from './ends.js';
import { ITEM_COMMANDS } from './items.js';
import { QUEUE_COMMANDS } from './queues.js';

export const LIST_COMMANDS: CommandDefinition[] = [...END_COMMANDS, ...ITEM_COMMANDS, ...QUEUE_COMMANDS];
