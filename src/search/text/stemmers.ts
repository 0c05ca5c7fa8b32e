// Snowball's stemmers, which load at their first use. Words and stems are binary text.
import { binaryBytes, binaryText } from '../../base/bytes.js';
import { ReplyError } from '../../base/errors.js';
import { lazy, load } from '../../base/lazy.js';
import { MAX_STEMMED_BYTES } from '../limits.js';

// prettier-ignore
export const LANGUAGES = [
  'english', 'arabic', 'armenian', 'basque', 'catalan', 'danish', 'dutch', 'finnish', 'french', 'german', 'hungarian',
  'irish', 'italian', 'norwegian', 'portuguese', 'romanian', 'russian', 'spanish', 'swedish', 'tamil', 'turkish',
] as const;
export type Language = (typeof LANGUAGES)[number];

/** RediSearch has these too. */
// prettier-ignore
const UNSUPPORTED = [
  'chinese', 'greek', 'hindi', 'indonesian', 'lithuanian', 'malay', 'nepali', 'serbian', 'tagalog', 'yiddish',
];

/** A stem is indexed with this before it. */
export const STEM_MARK = '+';
/** Shorter words are not indexed by their stems. */
export const MIN_STEMMED_BYTES = 4;

interface Stemmer {
  stem(word: string): string;
}

const STEMMERS = new Map(
  LANGUAGES.map((language) => [
    language,
    lazy(() =>
      language === 'english'
        ? (load('porter2') as Stemmer)
        : (load('snowball-stemmers') as { newStemmer(language: string): Stemmer }).newStemmer(language),
    ),
  ]),
);

export function languageNamed(name: string): Language | undefined {
  const wanted = name.toLowerCase();
  return LANGUAGES.find((language) => language === wanted);
}

export function readLanguage(name: string): Language {
  const language = languageNamed(name);
  if (language) return language;
  const problem = UNSUPPORTED.includes(name.toLowerCase()) ? `LANGUAGE ${name} is not supported` : 'No such language';
  throw new ReplyError(`${problem}. The languages are ${LANGUAGES.join(', ')}`);
}

/** Takes a word in lower case. */
export function stemOf(word: string, language: Language): string {
  const stemmer = STEMMERS.get(language)?.();
  if (!stemmer || word.length > MAX_STEMMED_BYTES) return word;
  if (!/[\x80-\xff]/.test(word) && language === 'english') return stemmer.stem(word);
  const decoded = binaryBytes(word).toString();
  const stem = stemmer.stem(decoded);
  return stem === decoded ? word : binaryText(Buffer.from(stem));
}
