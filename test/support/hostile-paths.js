const deep = `${'['.repeat(127)}1${']'.repeat(127)}`;
const wide = JSON.stringify(Array.from({ length: 20_000 }, (_, i) => i));
const long = JSON.stringify([`${'a'.repeat(2_000_000)}!`]);

/** A name, a document, a path, and the reply to expect. */
export const HOSTILE_PATHS = [
  ['repeated descent', deep, `$${'..*'.repeat(12)}`, /too much work/],
  ['descent in nested filters', deep, `$${'..[?@'.repeat(8)}.x${']'.repeat(8)}`, /too much work/],
  ['descent from the root in nested filters', deep, `$${'..[?$'.repeat(60)}.x${']'.repeat(60)}`, /too much work/],
  ['doubling unions', deep, `$${'[0,0]'.repeat(60)}`, /too much work/],
  ['a cubic filter', wide, '$[?count($[?@ == $.*]) < 0]', /too much work/],
  ['100,000 parentheses', deep, `$[?${'('.repeat(100_000)}@${')'.repeat(100_000)}]`, /longer than 64 KiB/],
  ['1,000 parentheses', deep, `$[?${'('.repeat(1000)}@${')'.repeat(1000)}]`, /nested more than 64 deep/],
  ['10,000 negations', deep, `$[?${'!'.repeat(10_000)}@]`, /nested more than 64 deep/],
  ['10,000 additions', deep, `$${' + 1'.repeat(10_000)}`, /nested more than 64 deep/],
  ['a deep literal', deep, `$[?@ == ${'['.repeat(5000)}]`, /nested more than 64 deep/],
  ['a pattern that backtracking engines choke on', long, '$[?@ =~ "^(a+)+$"]', /^\[\]$|too much work/],
  ['a pattern with a huge program', long, `$[?@ =~ "${'\\\\p{L}{1000}'.repeat(50)}"]`, /too much work/],
  ['a long pattern', long, `$[?@ =~ "${'a'.repeat(5000)}"]`, /longer than 4 KiB/],
  ['one large value many times', long, `$[${'0,'.repeat(10_000)}0]`, /too much work|larger than 512 MiB/],
  ['three descents', deep, '$..*..*..*', /^\[\[\[|too much work/],
];
