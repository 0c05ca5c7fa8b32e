// Looking at the server, saving its data, and stopping it.
import { ReplyError } from '../base/errors.js';
import { JSON_MODULE } from '../base/version.js';
import { keyAt } from '../core/command-spec.js';
import { syntaxError, type Call, type CommandDefinition } from '../dispatch/call.js';
import { family } from '../dispatch/family.js';
import { NO_ENTRY, valueOf } from '../keyspace/database.js';
import { ownedBytes } from '../value/measure.js';
import { answerInfo } from './info-sections.js';

const ADMIN = ['admin', 'stale'] as const;

function memoryUsage(call: Call): void {
  const { args, store, reply } = call;
  // The figure is exact, so there is nothing to sample.
  if (args.count > 3 && !(args.count === 5 && args.is(3, 'samples') && call.integer(4) >= 0)) throw syntaxError();
  const entry = call.peek(2);
  reply.value(entry === NO_ENTRY ? null : store.footprintOf(entry) + ownedBytes(store, valueOf(entry)));
}

function slowCommands(call: Call): void {
  const error = 'ERR count should be greater than or equal to -1';
  const count = call.args.count > 2 ? call.integer(2, error) : 10;
  if (count < -1) throw new ReplyError(error);
  call.reply.value(call.server.tracing.slowCommands.slice(0, count === -1 ? undefined : count));
}

function saveInBackground(call: Call, kind: 'save' | 'rewrite', what: string, maySchedule: boolean): void {
  const { persistence } = call.server;
  const { running } = persistence.saver;
  const isSame = running !== undefined && (running.kind === 'save') === (kind === 'save');
  if (isSame) throw new ReplyError(`ERR Background ${kind === 'save' ? 'save' : what} already in progress`);
  if (running && !maySchedule)
    throw new ReplyError('ERR A rewrite of the log is in progress. Use BGSAVE SCHEDULE to save after it.');
  if (running || (call.isInTransaction && persistence.isEnabled)) {
    persistence.scheduled = persistence.scheduled === 'restart' ? 'restart' : kind;
    return call.reply.status(`Background ${what} scheduled`);
  }
  call.defer(async () => {
    await persistence.beginSave(kind);
    call.reply.status(`Background ${what} started`);
  });
}

function shutDown(call: Call): void {
  const { args, server } = call;
  const words = args.views(1).map((_, i) => args.oneOf(i + 1, ['save', 'nosave', 'now', 'force']));
  if (words.includes(undefined) || (words.includes('save') && words.includes('nosave'))) throw syntaxError();
  const shouldSave = words.includes('save') || (!words.includes('nosave') && server.settings.save.length > 0);
  call.defer(async () => {
    // Without the log, a server that cannot save stays up, so that nothing is lost.
    if (shouldSave && !server.settings.appendonly && !words.includes('force')) {
      await server.persistence
        .saveNow()
        .catch(() => Promise.reject(new ReplyError('ERR Errors trying to SHUTDOWN. Check logs.')));
    }
    call.session.link.end();
    server.shutDown(shouldSave);
  });
}

export const SERVER_COMMANDS: CommandDefinition[] = [
  {
    name: 'info',
    arity: -1,
    flags: ['stale', 'dangerous'],
    syntax: '[section ...]',
    summary: 'Returns figures about the server.',
    run: answerInfo,
  },
  {
    name: 'time',
    arity: 1,
    flags: ['stale', 'fast'],
    syntax: '',
    summary: 'Returns the Unix time, in seconds and microseconds.',
    run: ({ keyspace: { now }, reply }) => reply.value([String(Math.floor(now / 1000)), String((now % 1000) * 1000)]),
  },
  ...family('module', 'Inspects modules.', [
    {
      name: 'list',
      arity: 2,
      flags: ADMIN,
      syntax: '',
      summary: 'Names ReJSON, which is built in.',
      run: ({ reply }) => reply.value([JSON_MODULE]),
    },
  ]),
  ...family('memory', 'Inspects memory.', [
    {
      name: 'usage',
      arity: -3,
      flags: ['readonly'],
      keys: [keyAt(2, 'any')],
      syntax: 'key [SAMPLES count]',
      summary: 'Returns the bytes that a key really takes.',
      run: memoryUsage,
    },
  ]),
  ...family('slowlog', 'Inspects slow commands.', [
    {
      name: 'get',
      arity: -2,
      flags: ADMIN,
      syntax: '[count]',
      summary: 'Returns the latest slow commands.',
      run: slowCommands,
    },
    {
      name: 'len',
      arity: 2,
      flags: ADMIN,
      syntax: '',
      summary: 'Returns how many are kept.',
      run: ({ server, reply }) => reply.integer(server.tracing.slowCommands.length),
    },
    {
      name: 'reset',
      arity: 2,
      flags: ADMIN,
      syntax: '',
      summary: 'Forgets them.',
      run({ server, reply }) {
        server.tracing.slowCommands.length = 0;
        reply.ok();
      },
    },
  ]),
  {
    name: 'monitor',
    arity: 1,
    flags: [...ADMIN, 'no_multi'],
    syntax: '',
    summary: 'Streams every command that the server runs.',
    run({ server, session, reply }) {
      session.isMonitor = true;
      server.tracing.monitors.add(session);
      reply.ok();
    },
  },
  {
    name: 'save',
    arity: 1,
    flags: ['admin', 'no_multi'],
    syntax: '',
    summary: 'Takes a snapshot, and replies when it is on the disk. Other clients are served meanwhile.',
    run: (call) =>
      call.defer(async () => {
        await call.server.persistence.saveNow();
        call.reply.ok();
      }),
  },
  {
    name: 'bgsave',
    arity: -1,
    flags: ['admin'],
    syntax: '[SCHEDULE]',
    summary: 'Starts a snapshot.',
    run(call) {
      if (call.args.count > (call.args.is(1, 'schedule') ? 2 : 1)) throw syntaxError();
      saveInBackground(call, 'save', 'saving', call.args.count === 2);
    },
  },
  {
    name: 'bgrewriteaof',
    arity: 1,
    flags: ['admin'],
    syntax: '',
    summary: 'Starts a snapshot that replaces the log so far.',
    run: (call) => saveInBackground(call, 'rewrite', 'append only file rewriting', true),
  },
  {
    name: 'lastsave',
    arity: 1,
    flags: [...ADMIN, 'fast'],
    syntax: '',
    summary: 'Returns the Unix time of the last snapshot.',
    run: ({ server, reply }) => reply.integer(Math.floor(server.persistence.saver.savedAt / 1000)),
  },
  {
    name: 'shutdown',
    arity: -1,
    flags: [...ADMIN, 'no_multi'],
    syntax: '[NOSAVE | SAVE] [NOW] [FORCE]',
    summary: 'Stops the server.',
    run: shutDown,
  },
];
