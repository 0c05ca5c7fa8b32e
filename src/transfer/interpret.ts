// Decides what a record of a file is: a line of an export, another tool's record of a key, or a document.
import { messageOf } from '../base/errors.js';
import { didYouMean } from '../base/suggest.js';
import { membersOf, stringOf } from '../types/exported/members.js';
import { JSON_FORM } from '../types/exported/plain.js';
import { describeError, jsonErrorIn } from './causes.js';
import { foreignKeyFrom, guessesSeconds, hasKeyMembers, resembledFormOf, strangeMemberOf } from './foreign-record.js';
import { shown, type Item, type KeyRecord } from './items.js';
import { MissingKey, recordsPathIn, type KeyField, type RecordPath } from './paths.js';
import type { Piece } from './pieces.js';
import { exportedFormOf, indexFrom, isIndexLine, keyFrom, type Members } from './record.js';

export interface Naming {
  readonly key?: string;
  readonly keyField?: KeyField;
  readonly records?: RecordPath;
}

const SHOWN_MEMBERS = 8;

/** Whether a text says for itself which key or index it is. */
export function namesItself(text: Buffer | undefined): boolean {
  const members = text && membersOf(text);
  if (!members) return false;
  if (isIndexLine(members) || exportedFormOf(members)) return true;
  return resembledFormOf(members) !== undefined && strangeMemberOf(members) === undefined;
}

/** Takes valid JSON. */
export function wrapperHint(text: Buffer, field?: KeyField): string | undefined {
  const path = recordsPathIn(text, field);
  return path && `; if the records are the array within it, give --records '$${path}'`;
}

function membersHint(members: Members | undefined, field: KeyField): string {
  const names = [...(members?.keys() ?? [])].slice(0, SHOWN_MEMBERS).map((name) => shown(Buffer.from(name)));
  const guess = didYouMean(`"${field.text}"`, names);
  return guess ? `.${guess}` : names.length > 0 ? `; it has ${names.join(', ')}` : '';
}

/** The records of one file. */
export class Interpreter {
  private readonly said = new Set<string>();

  /** With a default key, the file is one document. */
  constructor(
    private readonly source: string,
    private readonly naming: Naming,
    private readonly defaultKey: string | undefined,
  ) {}

  *itemsOf({ text, line, item }: Piece): Generator<Item> {
    const place = (linesIn = 0): string => `${this.source} line ${line + linesIn}${item ? `, item ${item}` : ''}`;
    if (!text) return yield { problem: `${place()}: it is missing` };
    const members = this.naming.key === undefined ? membersOf(text) : undefined;
    const form = members && !this.naming.keyField ? exportedFormOf(members) : undefined;
    // The deepest document is too deep with its envelope around it.
    const value = form === JSON_FORM ? members?.get('value') : undefined;
    const error = value && !jsonErrorIn(value) ? undefined : jsonErrorIn(text);
    if (error) return yield { problem: `${place(error.line - 1)}: ${describeError(text, error)}` };
    try {
      if (!members || !form) return yield* this.interpret(text, members, place());
      const record = keyFrom(members, form, place());
      const encodedError = form.isBytes || members.has('value') ? undefined : jsonErrorIn(record.value);
      if (encodedError) throw encodedError;
      yield record;
    } catch (error) {
      yield { problem: `${place()}: ${messageOf(error)}` };
    }
  }

  private *interpret(text: Buffer, members: Members | undefined, origin: string): Generator<Item> {
    const { keyField } = this.naming;
    if (members && !keyField && isIndexLine(members)) return yield indexFrom(members, origin);
    const form = members && resembledFormOf(members);
    const strange = form && strangeMemberOf(members);
    if (form && !keyField && strange === undefined) {
      if (guessesSeconds(members)) yield* this.once('"ttl" has no unit, and is read as seconds');
      return yield foreignKeyFrom(members, form, origin);
    }
    const record = this.document(text, members, origin);
    if (form && (members.has('ttl') || strange === undefined || exportedFormOf(members))) {
      const remedy =
        keyField && (strange === undefined || exportedFormOf(members))
          ? 'leave out --key-field'
          : `remove ${shown(Buffer.from(strange ?? ''))} and any other extra member`;
      yield* this.once(
        `its records look like saved keys, but each is stored whole, as a document; to restore the keys, ${remedy}`,
      );
    }
    yield record;
  }

  private document(text: Buffer, members: Members | undefined, origin: string): KeyRecord {
    const name = this.naming.key ?? this.keyIn(text, members) ?? this.defaultKey;
    if (name !== undefined) return { origin, key: Buffer.from(name), form: JSON_FORM, value: text, isComplete: false };
    if (members && hasKeyMembers(members) && members.has('ttl')) {
      const fault = resembledFormOf(members)
        ? `the member ${shown(Buffer.from(strangeMemberOf(members) ?? ''))} is not understood`
        : `the type ${shown(Buffer.from(stringOf(members.get('type')) ?? ''))} is not supported`;
      throw new Error(`it looks like a saved key, but ${fault}; if it is a document, give --key-field`);
    }
    const hint = this.naming.records ? '' : (wrapperHint(text) ?? '');
    throw new Error(
      `it is not a line of an export; say which member is its key with --key-field, or give --key${hint}`,
    );
  }

  private keyIn(text: Buffer, members: Members | undefined): string | undefined {
    const { keyField, records } = this.naming;
    try {
      return keyField?.keyOf(text, members);
    } catch (error) {
      if (!keyField || !(error instanceof MissingKey)) throw error;
      const hint = (records ? undefined : wrapperHint(text, keyField)) ?? membersHint(members, keyField);
      throw new Error(error.message + hint, { cause: error });
    }
  }

  private *once(note: string): Generator<Item> {
    if (!this.said.has(note)) yield { note: `${this.source}: ${note}` };
    this.said.add(note);
  }
}
