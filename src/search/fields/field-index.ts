// What the index of every kind of field does on a write.
import { ReplyError } from '../../base/errors.js';
import { Type, type Values } from '../documents/values.js';

export interface FieldIndex {
  /** Makes these the document's values. It throws a ReplyError if they do not suit the field. */
  update(doc: number, values: Values): void;
  remove(doc: number): void;
}

const TYPE_PROBLEMS: Partial<Record<Type, string>> = {
  [Type.String]: 'String type can represent only TEXT, TAG, GEO or GEOMETRY field',
  [Type.Number]: 'Numeric type can represent only NUMERIC field',
  [Type.Boolean]: 'Boolean type can represent only TAG field',
  [Type.Array]: 'an array within an array can represent only VECTOR field',
  [Type.Object]: 'Object type can represent no field',
};

export function wrongType(type: Type): ReplyError {
  return new ReplyError(`Invalid JSON type: ${TYPE_PROBLEMS[type] ?? 'the value does not suit the field'}`);
}
