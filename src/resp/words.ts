// Splits a line into words as Redis does in inline commands and configuration files.

const WORD = /(?:[^\s"'\0]|\xa0)*(?:"((?:[^"\\]|\\.)*)"|'((?:\\'|[^'])*)')?/sy;
const BLANKS = /[ \t\n\r\v\f\0]*/y;
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t', b: '\b', a: '\x07' };
const LETTERS: Readonly<Record<string, string>> = Object.fromEntries(Object.entries(ESCAPES).map(([a, b]) => [b, a]));

function unescape(text: string): string {
  return text.replace(/\\(?:x([\da-fA-F]{2})|(.))/gs, (_, hex: string | undefined, letter: string) =>
    hex ? String.fromCharCode(parseInt(hex, 16)) : (ESCAPES[letter] ?? letter),
  );
}

/** Takes and returns binary text. Returns nothing if a quote is left open, or closed in the middle of a word. */
export function splitWords(line: string): string[] | undefined {
  const words: string[] = [];
  for (let at = 0; ; at = WORD.lastIndex) {
    BLANKS.lastIndex = at;
    BLANKS.test(line);
    if (BLANKS.lastIndex === line.length) return words;
    if (BLANKS.lastIndex === at && at > 0) return undefined;
    WORD.lastIndex = BLANKS.lastIndex;
    const [word, doubleQuoted, singleQuoted] = WORD.exec(line) as unknown as [string, string?, string?];
    if (word === '') return undefined;
    const quoted = doubleQuoted === undefined ? singleQuoted?.replaceAll("\\'", "'") : unescape(doubleQuoted);
    words.push(quoted === undefined ? word : word.slice(0, word.search(/["']/)) + quoted);
  }
}

/** Binary text as one quoted word of printable ASCII, safe in a log line or a configuration file. */
export function quote(text: string): string {
  const escaped = text.replace(/[^ -~]|["\\]/g, (character) => {
    if (character === '"' || character === '\\') return `\\${character}`;
    return `\\${LETTERS[character] ?? `x${character.charCodeAt(0).toString(16).padStart(2, '0')}`}`;
  });
  return `"${escaped}"`;
}
