// The indexes that are some numbers for each document: NUMERIC and GEO.
import { Byte, isBlank } from '../../base/ascii.js';
import { ReplyError } from '../../base/errors.js';
import { echo } from '../arguments.js';
import { readDecimal } from '../decimal.js';
import { Type, Values } from '../documents/values.js';
import { NumberSets } from '../structures/number-sets.js';
import { scratchList } from '../structures/scratch-list.js';
import { wrongType, type FieldIndex } from './field-index.js';
import { isOnGlobe, placeKey } from './globe.js';

export class NumberIndex extends NumberSets implements FieldIndex {
  private readonly items = new Values();

  update(doc: number, values: Values): void {
    const items = values.flattened(this.items);
    scratchList.clear();
    for (let i = 0; i < items.count; i++) scratchList.add(this.read(items, i));
    this.set(doc, scratchList.makeDistinct(1));
  }

  remove(doc: number): void {
    this.set(doc, scratchList.clear());
  }

  protected read(items: Values, i: number): number {
    if (items.types[i] === Type.Number) return items.numberAt(i);
    if (items.types[i] !== Type.Bytes) throw wrongType(items.types[i]);
    const number = readDecimal(items.sources[i], items.starts[i], items.ends[i]);
    if (Number.isNaN(number)) throw new ReplyError(`Invalid numeric value: '${echo(items.textAt(i))}'`);
    return number;
  }
}

function readTrimmed(bytes: Buffer, start: number, end: number): number {
  while (start < end && isBlank(bytes[start])) start++;
  while (start < end && isBlank(bytes[end - 1])) end--;
  return readDecimal(bytes, start, end);
}

export class PlaceIndex extends NumberIndex {
  /** Longitude and latitude, with a comma or a space between them. */
  protected override read(items: Values, i: number): number {
    if (!items.isText(i)) throw wrongType(items.types[i]);
    const bytes = items.sources[i];
    const end = items.ends[i];
    let gap = items.starts[i];
    while (gap < end && bytes[gap] !== Byte.Comma && bytes[gap] !== Byte.Space) gap++;
    const longitude = readDecimal(bytes, items.starts[i], gap);
    const latitude = gap < end ? readTrimmed(bytes, gap + 1, end) : NaN;
    if (isOnGlobe(longitude, latitude)) return placeKey(longitude, latitude);
    throw new ReplyError(`Invalid geo string: '${echo(items.textAt(i))}' is no longitude and latitude`);
  }
}
