import { expect, test } from 'vitest';
import { Request } from '../../../src/resp/request.js';
import { Arguments } from '../../../src/search/arguments.js';
import { Highlighter } from '../../../src/search/highlight/highlighter.js';

const FOX = 'the quick fox was running past the old mill';
const filler = (count: number) => Array.from({ length: count }, (_, i) => `word${i % 10}`).join(' ');

function decorate(options: string, words: string, text: string, field = 'body') {
  const highlighter = new Highlighter();
  const args = new Arguments(Request.of(options.split(' ')), 0);
  while (!args.isDone) {
    if (args.takes('highlight')) highlighter.readHighlight(args);
    else if (args.takes('summarize')) highlighter.readSummarize(args);
    else throw args.unknown();
  }
  const terms = words.split(' ');
  return highlighter.decorate(field, text, {
    termOf: (word) => (terms.includes(word) ? terms.indexOf(word) : undefined),
    rarityOf: () => 1,
    isStopWord: (word) => ['the', 'and', 'of', 'a'].includes(word),
    deadline: { spend() {} },
  });
}

test.each([
  ['HIGHLIGHT', 'fox a-b', 'A  Fox,\nfoxes, a\\-b', 'A  <b>Fox</b>,\nfoxes, <b>a\\-b</b>'],
  ['HIGHLIGHT FIELDS 1 body TAGS [ ]', 'fox mill', FOX, 'the quick [fox] was running past the old [mill]'],
  ['HIGHLIGHT FIELDS 1 title SUMMARIZE FIELDS 1 title', 'fox', FOX, FOX],
  ['SUMMARIZE FRAGS 1 LEN 2', 'fox', FOX, 'fox was... '],
  ['SUMMARIZE LEN 0 SEPARATOR |', 'mill', FOX, 'mill|'],
  ['SUMMARIZE HIGHLIGHT', 'jane', 'Jane II', '<b>Jane</b> ... '],
  ['SUMMARIZE LEN 4 HIGHLIGHT', 'fox', 'a b\n\n  fox\tc. d', 'b <b>fox</b> c... '],
  ['SUMMARIZE', 'hen', FOX, FOX],
  ['SUMMARIZE FRAGS 1 LEN 2', 'hen', FOX, 'the quick fox was'],
  ['SUMMARIZE', 'bikes', 'old light, bikes.', 'light, bikes.... '],
  [
    'SUMMARIZE FRAGS 1 LEN 3',
    'bike bikes',
    'the lazy the mill and bike old old, bikes the. light',
    'bike old old, bikes ... ',
  ],
  ['SUMMARIZE LEN 1 HIGHLIGHT', 'hen', FOX, FOX],
])('%s marks %j in %j', (options, words, text, expected) => {
  expect(decorate(options, words, text)).toBe(expected);
});

test('a summary shows the runs with the most different words, in the order of the text', () => {
  const text = ['red', filler(10), 'red red', filler(10), 'red fox', filler(3)].join(' ');
  expect(decorate('SUMMARIZE FRAGS 2 LEN 2', 'red fox', text)).toBe('red word0... red fox word0... ');
});

test('the context of a fragment reaches as far as the next fragment', () => {
  const text = 'bike under a steel over. green a over mill river light, running.';
  expect(decorate('SUMMARIZE SEPARATOR |', 'bike running', text)).toBe(
    'bike under a steel over. green a over mill river light|under a steel over. green a over mill river light, running.|',
  );
});

test('markup and the marked text are bounded', () => {
  expect(() => decorate(`HIGHLIGHT TAGS ${'x'.repeat(2000)} y`, 'a', 'a')).toThrow('at most 1024 bytes');
  expect(() => decorate(`HIGHLIGHT TAGS ${'x'.repeat(1000)} y`, 'a', 'a '.repeat(20_000))).toThrow('at most 16 MiB');
  expect(() => decorate('HIGHLIGHT TAGS x', 'a', 'a')).toThrow('Bad arguments for TAGS');
});
