// Notes whether a SORTABLE field has ever had a value that its sort key does not spell. Until then, a reply can take
// the field from the index, without reading documents.
import { Type, type Values } from '../documents/values.js';
import type { FieldIndex } from './field-index.js';

export class ValueShapes implements FieldIndex {
  /** Every value so far was a string or a number. */
  arePlain = true;

  update(_doc: number, { count, types }: Values): void {
    if (count > 0 && types[0] !== Type.String && types[0] !== Type.Number) this.arePlain = false;
  }

  remove(): void {}
}
