// Writes the rows of an aggregation, in RediSearch's shape for each protocol.
import type { ReplyWriter } from '../../resp/writer.js';
import type { Meter } from '../expression/texts.js';
import { isList, isNothing, Pairs, textOf, type List, type Value } from '../expression/values.js';
import type { Table } from './table.js';

function writeValue(reply: ReplyWriter, value: Value): void {
  if (isNothing(value)) return reply.null();
  if (!isList(value)) return reply.bulkText(textOf(value));
  if (value instanceof Pairs) return writePairs(reply, value);
  reply.array(value.length);
  for (const item of value) writeValue(reply, item);
}

function writePairs(reply: ReplyWriter, pairs: List): void {
  reply.map(pairs.length / 2);
  for (const item of pairs) writeValue(reply, item);
}

export function writeRows(reply: ReplyWriter, table: Table, rows: Int32Array, total: number, meter: Meter): void {
  const isMap = reply.protocol === 3;
  if (isMap) reply.text('%5\r\n+attributes\r\n*0\r\n+format\r\n+STRING\r\n+results\r\n');
  reply.array(isMap ? rows.length : 1 + rows.length);
  if (!isMap) reply.integer(total);
  for (const row of rows) {
    const start = reply.length;
    if (isMap) reply.text('%2\r\n+extra_attributes\r\n');
    writePairs(reply, table.entries(row));
    if (isMap) reply.text('+values\r\n*0\r\n');
    meter.spend(reply.length - start);
  }
  if (isMap) reply.text(`+total_results\r\n:${total}\r\n+warning\r\n*0\r\n`);
}
