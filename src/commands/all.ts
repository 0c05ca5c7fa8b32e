// The one command table.
import { ACL_COMMANDS } from './acl.js';
import { Command, type CommandDefinition } from './call.js';
import { CLIENT_COMMANDS } from './clients.js';
import { CLUSTER_COMMANDS, READ_MODE_COMMANDS } from './cluster.js';
import { CONFIG_COMMANDS } from './config.js';
import { CONNECTION_COMMANDS } from './connection.js';
import { DATABASE_COMMANDS } from './databases.js';
import { EXPIRY_COMMANDS } from './expiry.js';
import type { Group } from './info.js';
import { COMMAND_COMMANDS } from './introspection.js';
import { ARRAY_COMMANDS } from './json/arrays.js';
import { GET_COMMANDS } from './json/get.js';
import { INSPECT_COMMANDS } from './json/inspect.js';
import { REMOVE_COMMANDS } from './json/remove.js';
import { SCALAR_COMMANDS } from './json/scalars.js';
import { SET_COMMANDS } from './json/set.js';
import { KEY_COMMANDS } from './keys.js';
import { PUBSUB_COMMANDS } from './pubsub.js';
import { REPLICATION_COMMANDS, WAIT } from './replication.js';
import { SERVER_COMMANDS } from './server.js';
import { STRING_EDIT_COMMANDS } from './string-edits.js';
import { STRING_COMMANDS } from './strings.js';
import { CommandTable } from './table.js';
import { TRANSACTION_COMMANDS } from './transactions.js';

const GROUPS: Readonly<Record<Group, readonly CommandDefinition[][]>> = {
  json: [SET_COMMANDS, GET_COMMANDS, REMOVE_COMMANDS, SCALAR_COMMANDS, ARRAY_COMMANDS, INSPECT_COMMANDS],
  generic: [KEY_COMMANDS, EXPIRY_COMMANDS, DATABASE_COMMANDS],
  string: [STRING_COMMANDS, STRING_EDIT_COMMANDS],
  transactions: [TRANSACTION_COMMANDS],
  pubsub: [PUBSUB_COMMANDS],
  connection: [CONNECTION_COMMANDS, CLIENT_COMMANDS, COMMAND_COMMANDS, READ_MODE_COMMANDS, [WAIT]],
  server: [SERVER_COMMANDS, CONFIG_COMMANDS, ACL_COMMANDS, REPLICATION_COMMANDS],
  cluster: [CLUSTER_COMMANDS],
};

export const COMMANDS = new CommandTable(
  Object.entries(GROUPS)
    .flatMap(([group, families]) => families.flat().map((definition) => ({ group: group as Group, definition })))
    .map(({ group, definition }, id) => new Command(id, group, definition)),
);
