// The commands that list indexes, their definitions, and the tags of a field.
import { ReplyError } from '../../base/errors.js';
import type { Call, CommandDefinition } from '../../dispatch/call.js';
import { echo } from '../../search/arguments.js';
import { expiredDocuments } from '../../search/index/expired.js';
import type { Index } from '../../search/index/index.js';
import { Deadline } from '../../search/plan/deadline.js';
import { beginSet } from '../members/replies.js';
import { mayUse, openIndex, QUERIES_INDEX } from './access.js';
import { plain } from './plain.js';

/** Listing one tag, in steps of the deadline. */
const TAG_STEPS = 50;

function usableIndexes(call: Call): Index[] {
  return [...call.server.search.byName.values()].filter(({ schema }) => mayUse(call, schema));
}

function listTags(call: Call): void {
  const index = openIndex(call);
  const field = index.fieldNamed(call.args.text(2));
  if (!field) throw new ReplyError(`No such field \`${echo(call.args.text(2))}\``);
  if (field.type !== 'TAG') throw new ReplyError('Not a tag field');
  const deadline = new Deadline({ timeoutMs: undefined, settings: call.server.settings });
  const expired = expiredDocuments(index) ?? [];
  const { tags } = index.parts[field.number];
  const texts: string[] = [];
  if (tags) {
    const hidden = new Map<number, number>();
    for (const doc of expired) {
      for (let place = 0; place < tags.countOf(doc); place++) {
        hidden.set(tags.termAt(doc, place), (hidden.get(tags.termAt(doc, place)) ?? 0) + 1);
      }
    }
    tags.terms.order.walkAll(false, (term) => {
      if (tags.postings.countOf(term) !== hidden.get(term)) texts.push(tags.terms.textOf(term));
      deadline.spend(TAG_STEPS + ((tags.terms.endOf(term) - tags.terms.startOf(term)) >> 3));
      return true;
    });
  }
  // Not through a Set, which would compare long tags with one another.
  beginSet(call.reply, texts.length);
  for (const text of texts) call.reply.bulkText(text);
}

export const LISTING_COMMANDS: CommandDefinition[] = [
  {
    name: 'ft._list',
    arity: 1,
    flags: ['readonly'],
    syntax: '',
    summary: 'Returns the names of the indexes.',
    run: (call) => call.reply.value(new Set(usableIndexes(call).map(({ schema }) => plain(schema.name)))),
  },
  {
    name: 'ft.definitions',
    arity: 1,
    flags: ['readonly'],
    syntax: '',
    summary: 'Returns the commands that create the indexes and their aliases.',
    notInRedis: true,
    run: (call) => call.reply.value(call.server.search.commandsFor(usableIndexes(call))),
  },
  {
    ...QUERIES_INDEX,
    name: 'ft.tagvals',
    arity: 3,
    flags: ['readonly'],
    syntax: 'name field',
    summary: 'Returns the distinct tags of a field.',
    run: listTags,
  },
];
