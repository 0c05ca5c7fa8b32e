// The fixed bounds of an aggregation and of cursors.
import { MIB } from '../../base/limits.js';

export const MAX_STEPS = 1024;
/** Properties of one row, keys of one sort or grouping, and reducers of one grouping. */
export const MAX_PROPERTIES = 2048;
/** What one aggregation holds in groups, sort keys and lists. */
export const MAX_AGGREGATION_BYTES = 256 * MIB;

/** Open at once on one index. As in RediSearch. */
export const MAX_CURSORS_PER_INDEX = 128;
/** What all open cursors of a server hold. */
export const MAX_CURSOR_BYTES = 512 * MIB;
export const MAX_CURSOR_IDLE_MS = 300_000;
export const DEFAULT_CURSOR_ROWS = 1000;
