// ACL: managing users.
import { ReplyError } from '../../base/errors.js';
import { ADMIN } from '../../core/command-spec.js';
import type { Session } from '../../core/session.js';
import { CATEGORIES } from '../../core/user.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import { family } from '../../dispatch/family.js';
import { disconnect } from '../connection/clients.js';

function hasForbiddenSubscription({ server }: Call, session: Session): boolean {
  const { channels, patterns } = server.pubsub;
  return [channels, patterns].some((kind) =>
    kind.namesOf(session).some((name) => !session.user.mayUseChannel(name, kind.arePatterns)),
  );
}

function setUser(call: Call): void {
  const { server, args } = call;
  const user = server.acl.setUser(args.text(2), args.texts(3));
  for (const session of server.sessions) {
    if (session.user === user && hasForbiddenSubscription(call, session)) disconnect(call, session);
  }
  call.reply.ok();
}

function getUser({ server, args, reply }: Call): void {
  const user = server.acl.users.get(args.text(2));
  if (!user) return reply.null();
  reply.value({
    flags: new Set(user.flags),
    passwords: [...user.passwordHashes],
    commands: user.commandsText,
    keys: user.keyRules.join(' '),
    channels: user.channelRules.join(' '),
    selectors: [],
  });
}

function deleteUsers(call: Call): void {
  const { server } = call;
  const names = call.args.texts(2);
  if (names.includes('default')) throw new ReplyError("ERR The 'default' user cannot be removed");
  const deleted = names.filter((name) => server.acl.users.delete(name));
  for (const session of server.sessions) {
    if (deleted.includes(session.user.name)) disconnect(call, session);
  }
  call.reply.integer(deleted.length);
}

function listCategory({ args, table, reply }: Call): void {
  if (args.count === 2) return reply.value(CATEGORIES);
  const category = args.oneOf(2, CATEGORIES);
  if (!category) throw new ReplyError(`ERR Unknown category '${args.text(2, 128)}'`);
  reply.value(table.all.filter(({ categories }) => categories.includes(category)).map(({ name }) => name));
}

export const ACL_COMMANDS: CommandDefinition[] = family('acl', 'Manages users.', [
  {
    name: 'setuser',
    arity: -3,
    flags: ADMIN,
    syntax: 'username [rule ...]',
    summary: 'Creates or changes a user.',
    isSecret: (_, index) => index > 2,
    run: setUser,
  },
  { name: 'getuser', arity: 3, flags: ADMIN, syntax: 'username', summary: "Returns a user's rules.", run: getUser },
  {
    name: 'deluser',
    arity: -3,
    flags: ADMIN,
    syntax: 'username ...',
    summary: 'Deletes users, and closes their connections.',
    run: deleteUsers,
  },
  {
    name: 'list',
    arity: 2,
    flags: ADMIN,
    syntax: '',
    summary: 'Returns all users as lines of a configuration file.',
    run: ({ server, reply }) =>
      reply.value([...server.acl.users.values()].map(({ name, rules }) => `user ${name} ${rules.join(' ')}`).sort()),
  },
  {
    name: 'users',
    arity: 2,
    flags: ADMIN,
    syntax: '',
    summary: 'Returns the names of all users.',
    run: ({ server, reply }) => reply.value([...server.acl.users.keys()].sort()),
  },
  {
    name: 'whoami',
    arity: 2,
    flags: ['noscript', 'stale'],
    syntax: '',
    summary: "Returns the connection's user.",
    run: ({ session, reply }) => reply.value(session.user.name),
  },
  {
    name: 'cat',
    arity: -2,
    flags: ['noscript', 'stale'],
    syntax: '[category]',
    summary: 'Returns the categories, or the commands of one.',
    run: listCategory,
  },
]);
