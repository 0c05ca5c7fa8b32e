// Publishing and subscribing.
import { Glob } from '../../base/glob.js';
import type { Subscriptions } from '../../core/pubsub.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import { family } from '../../dispatch/family.js';

function confirm({ reply, command, session }: Call, name: string | null): void {
  reply.push(3);
  for (const part of [command.name, name, session.subscriptions]) reply.value(part);
}

function subscribe(call: Call, subscriptions: Subscriptions): void {
  const names = call.args.texts(1);
  if (subscriptions.arePatterns) for (const name of names) new Glob(name); // refuses before any is added
  for (const name of names) {
    subscriptions.add(call.session, name);
    confirm(call, name);
  }
}

function unsubscribe(call: Call, subscriptions: Subscriptions): void {
  const names = call.args.count > 1 ? call.args.texts(1) : subscriptions.namesOf(call.session);
  for (const name of names) {
    subscriptions.remove(call.session, name);
    confirm(call, name);
  }
  if (names.length === 0) confirm(call, null);
}

function publish({ server, session, args, reply }: Call): void {
  const { stream } = server.replication.feed;
  // Subscribers of replicas get it too, but it is no data, so the log does not.
  if (stream.isOpen) stream.record(session.db, args, 'redis', server.journal.isGrouping);
  reply.integer(server.pubsub.publish(args.text(1), args.view(2)));
}

const FLAGS = ['pubsub', 'stale'] as const;

export const PUBSUB_COMMANDS: CommandDefinition[] = [
  {
    name: 'subscribe',
    arity: -2,
    flags: [...FLAGS, 'noscript'],
    syntax: 'channel ...',
    summary: 'Listens to channels.',
    run: (call) => subscribe(call, call.server.pubsub.channels),
  },
  {
    name: 'psubscribe',
    arity: -2,
    flags: [...FLAGS, 'noscript'],
    syntax: 'pattern ...',
    summary: 'Listens to the channels that match patterns.',
    run: (call) => subscribe(call, call.server.pubsub.patterns),
  },
  {
    name: 'unsubscribe',
    arity: -1,
    flags: [...FLAGS, 'noscript'],
    syntax: '[channel ...]',
    summary: 'Stops listening to some channels, or to all.',
    run: (call) => unsubscribe(call, call.server.pubsub.channels),
  },
  {
    name: 'punsubscribe',
    arity: -1,
    flags: [...FLAGS, 'noscript'],
    syntax: '[pattern ...]',
    summary: 'Stops listening to some patterns, or to all.',
    run: (call) => unsubscribe(call, call.server.pubsub.patterns),
  },
  {
    name: 'publish',
    arity: 3,
    flags: [...FLAGS, 'fast', 'may_replicate'],
    syntax: 'channel message',
    summary: 'Sends a message to a channel.',
    run: publish,
  },
  ...family('pubsub', 'Inspects subscriptions.', [
    {
      name: 'channels',
      arity: -2,
      flags: FLAGS,
      syntax: '[pattern]',
      summary: 'Returns the channels that have subscribers.',
      run({ server, args, reply }) {
        const glob = new Glob(args.count > 2 ? args.text(2) : '*');
        reply.value([...server.pubsub.channels.byName.keys()].filter((channel) => glob.matches(channel)));
      },
    },
    {
      name: 'numsub',
      arity: -2,
      flags: FLAGS,
      syntax: '[channel ...]',
      summary: 'Returns the number of subscribers of each channel.',
      run: ({ server, args, reply }) =>
        reply.value(
          args.texts(2).flatMap((channel) => [channel, server.pubsub.channels.byName.get(channel)?.sessions.size ?? 0]),
        ),
    },
    {
      name: 'numpat',
      arity: 2,
      flags: FLAGS,
      syntax: '',
      summary: 'Returns the number of patterns that have subscribers.',
      run: ({ server, reply }) => reply.integer(server.pubsub.patterns.byName.size),
    },
  ]),
];
