// Every fixed bound on indexes and queries. Bounds that an operator can change are in config/search-settings.ts.
import { GIB, KIB, MIB } from '../base/limits.js';

export const MAX_INDEXES = 10_000;
export const MAX_ALIASES = 10_000;
/** As in RediSearch. */
export const MAX_FIELDS = 1024;
export const MAX_PREFIXES = 1024;
export const MAX_STOP_WORDS = 10_000;
/** The name of an index, an alias or a field, and a prefix. */
export const MAX_NAME_BYTES = 4 * KIB;
/** A weight is added up for each word of a document, in 32 bits. */
export const MAX_WEIGHT = 1_000_000;

/** A build fails when it has taken the server beyond maxmemory by half of that, and by at least this. */
export const MIN_BUILD_EXCESS_BYTES = 16 * MIB;

/** What all definitions take on the JavaScript heap, which ends the process if it is full. */
export const MAX_DEFINITION_BYTES = GIB;
/** Of one JSON document, in all fields of an index together. Each takes room on the JavaScript heap. */
export const MAX_DOCUMENT_VALUES = 2_000_000;
/** The names, paths and expressions of one command. They are compiled, and compared with one another. */
export const MAX_OPTION_BYTES = 4 * MIB;
/** The values of a query's parameters, each as often as it is used. */
export const MAX_PARAMETER_BYTES = 16 * MIB;
/** Room for a list of 25,000 UUIDs. */
export const MAX_QUERY_BYTES = MIB;
/** Parentheses and operators inside one another. Bounds the stack of parser and plan. */
export const MAX_QUERY_NESTING = 256;
/** The text of FT.EXPLAIN, where a line counts once for each clause that it is in. */
export const MAX_EXPLAINED_BYTES = 16 * MIB;
/** Entries of RETURN, each of which is looked for in every document of the page. */
export const MAX_RETURNED_FIELDS = 4096;
/** Edits between a fuzzy word and its matches. As in RediSearch. */
export const MAX_FUZZY_DISTANCE = 3;
/** A fuzzy word or a wildcard pattern, which is compared with every term. */
export const MAX_TERM_PATTERN_BYTES = KIB;
/** Longer words are indexed, and not stemmed. */
export const MAX_STEMMED_BYTES = 256;
