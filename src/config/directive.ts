/** One mention of a setting: a flag, a variable, a line of a file or an option. */
export interface Directive {
  readonly name: string;
  readonly words: readonly string[];
  /** Where it stands, for an error message. */
  readonly origin: string;
  /** How its source spells a setting's name. */
  readonly spell: (name: string) => string;
}
