// The one command table.
import { ACL_COMMANDS } from '../commands/acl.js';
import { CLIENT_COMMANDS } from '../commands/clients.js';
import { CLUSTER_COMMANDS, READ_MODE_COMMANDS } from '../commands/cluster.js';
import { CONFIG_COMMANDS } from '../commands/config.js';
import { CONNECTION_COMMANDS } from '../commands/connection.js';
import { DATABASE_COMMANDS } from '../commands/databases.js';
import { EXPIRY_COMMANDS } from '../commands/expiry.js';
import { COMMAND_COMMANDS } from '../commands/introspection.js';
import { ARRAY_COMMANDS } from '../commands/json/arrays.js';
import { GET_COMMANDS } from '../commands/json/get.js';
import { INSPECT_COMMANDS } from '../commands/json/inspect.js';
import { REMOVE_COMMANDS } from '../commands/json/remove.js';
import { SCALAR_COMMANDS } from '../commands/json/scalars.js';
import { SET_COMMANDS } from '../commands/json/set.js';
import { KEY_COMMANDS } from '../commands/keys.js';
import { PUBSUB_COMMANDS } from '../commands/pubsub.js';
import { REPLICATION_COMMANDS, WAIT } from '../commands/replication.js';
import { SERVER_COMMANDS } from '../commands/server.js';
import { STRING_EDIT_COMMANDS } from '../commands/string-edits.js';
import { STRING_COMMANDS } from '../commands/strings.js';
import { TRANSACTION_COMMANDS } from '../commands/transactions.js';
import type { Group } from '../core/command-spec.js';
import { CommandTable } from '../core/command-table.js';
import { Command, type CommandDefinition } from '../dispatch/call.js';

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
