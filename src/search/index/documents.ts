// The documents of an index. Each has a number, which it keeps for as long as its key is in the index.
import { NO_ENTRY, type Database, type Entry } from '../../keyspace/database.js';
import { NamedRows } from '../structures/named-rows.js';
import { NO_ROW, type FloatColumn } from '../structures/rows.js';

export class Documents extends NamedRows {
  /** The order in which they were last written. */
  readonly stamps: FloatColumn = this.newFloats(0);
  lastStamp = 0;

  keyOf(doc: number): string {
    return this.textOf(doc);
  }

  /** -1 for a key that is not in the index. */
  numberOf(key: string): number {
    const doc = this.findText(key);
    return doc === NO_ROW ? -1 : doc;
  }

  entryOf(doc: number, { table }: Database): Entry {
    return this.has(doc)
      ? (table.find(this.bytesOf(doc), this.startOf(doc), this.endOf(doc), this.hashOf(doc)) as Entry)
      : NO_ENTRY;
  }
}
