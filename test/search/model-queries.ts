// Random queries in dialect 2, each with a plain test of whether a document matches.
import { stem } from 'porter2';
import { NUMBERS, STOP_WORDS, TAGS, termsOf, WORDS, wordsOf } from './model-documents.js';

const TEXT_FIELDS = ['title', 'body'] as const;
const valuesOf = (value) => [value ?? []].flat();

function metresBetween([lonA, latA]: number[], [lonB, latB]: number[]) {
  const [sin, cos] = [Math.sin, Math.cos].map((of) => (degrees: number) => of((degrees * Math.PI) / 180));
  return (
    2 *
    6372797.560856 *
    Math.asin(Math.hypot(sin((latB - latA) / 2), Math.sqrt(cos(latA) * cos(latB)) * sin((lonB - lonA) / 2)))
  );
}

export function queryMaker({ below, pick }) {
  const word = () => pick(...WORDS.filter((candidate) => !STOP_WORDS.includes(candidate)));
  const inText = (
    text: string,
    holds: (document, field) => boolean,
    fields = pick(TEXT_FIELDS, ['title'], ['body']),
  ) => ({
    text: fields.length === 1 ? `@${fields[0]}:(${text})` : text,
    matches: (document) => fields.some((field) => holds(document, field)),
  });

  const leaves = [
    function range() {
      const [field, [least, most]] = [
        pick('n', 'ns'),
        [pick(...NUMBERS), pick(...NUMBERS, Infinity)].sort((a, b) => a - b),
      ];
      const isOpen = below(3) === 0;
      return {
        text: `@${field}:[${isOpen ? '(' : ''}${least} ${most === Infinity ? '+inf' : most}]`,
        matches: (document) => valuesOf(document[field]).some((n) => (isOpen ? n > least : n >= least) && n <= most),
      };
    },
    function tags() {
      const [field, wanted] = [pick('tag', 'tags'), [pick(...TAGS), pick(...TAGS)].slice(below(2))];
      return {
        text: `@${field}:{${wanted.map((tag) => tag.replace(/[ -]/g, '\\$&')).join(' | ')}}`,
        matches: (document) =>
          valuesOf(document[field]).some((tag) => wanted.some((other) => other.toLowerCase() === tag.toLowerCase())),
      };
    },
    function tagPattern() {
      const [pattern, expression] = pick(['re*', /^re/i], ['*ed', /ed$/i], ['*re*', /re/i], ["w'?e*'", /^.e/i]);
      return {
        text: `@tags:{${pattern}}`,
        matches: (document) => valuesOf(document.tags).some((tag) => expression.test(tag)),
      };
    },
    function missing() {
      const field = pick('n', 'tag');
      return { text: `ismissing(@${field})`, matches: (document) => document[field] === undefined };
    },
    function circle() {
      const [centre, km] = [[2.03 + below(10) / 10, 48.04 + below(10) / 10], pick(6, 21, 47)];
      return {
        text: `@at:[${centre.join(' ')} ${km} km]`,
        matches: ({ at }) => Boolean(at) && metresBetween(centre, at.split(',').map(Number)) <= km * 1000,
      };
    },
    function stemmedWord() {
      const wanted = word();
      const forms = [wanted, stem(wanted), `+${stem(wanted)}`];
      const holds = (document, field) => termsOf(document, field).some((term) => forms.includes(term));
      return inText(wanted, holds, pick(TEXT_FIELDS, ['title']));
    },
    function phrase() {
      const wanted = [word(), word()].slice(below(2)).join(' ');
      return inText(
        `"${wanted}"`,
        (document, field) => ` ${wordsOf(document[field]).join(' ')} `.includes(` ${wanted} `),
        pick(['title'], ['body']),
      );
    },
    function prefix() {
      const start = word().slice(0, 2 + below(2));
      return inText(`${start}*`, (document, field) =>
        wordsOf(document[field]).some((other) => other.startsWith(start)),
      );
    },
  ];

  function query(depth: number) {
    const kind = depth === 0 ? 'leaf' : pick('leaf', 'and', 'or', 'not');
    if (kind === 'leaf') return pick(...leaves)();
    const parts = Array.from({ length: kind === 'not' ? 1 : 2 + below(2) }, () => query(depth - 1));
    const text = `(${parts.map((part) => part.text).join(kind === 'or' ? ' | ' : ' ')})`;
    if (kind === 'not') return { text: `(-${text})`, matches: (document) => !parts[0].matches(document) };
    return { text, matches: (document) => parts[kind === 'or' ? 'some' : 'every']((part) => part.matches(document)) };
  }

  return () => (below(8) === 0 ? { text: '*', matches: () => true } : query(below(4)));
}

/** BM25 of one word as written, for each document of an index that has it. */
export function scoresOf(word: string, all): [key: string, score: number][] {
  const counted = all.map(({ key, title, body }) => {
    const words = [...wordsOf(title), ...wordsOf(title), ...wordsOf(body)];
    return { key, length: words.length, frequency: words.filter((other) => other === word).length };
  });
  const holders = counted.filter(({ frequency }) => frequency > 0);
  const rarity = Math.log(1 + (all.length - holders.length + 0.5) / (holders.length + 0.5));
  const meanLength = counted.reduce((sum, { length }) => sum + length, 0) / all.length;
  return holders.map(({ key, length, frequency }) => [
    key,
    (rarity * frequency * 2.2) / (frequency + 1.2 * (0.25 + (0.75 * length) / meanLength)),
  ]);
}
