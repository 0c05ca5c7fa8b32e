// Chooses the parts of a text that SUMMARIZE shows: the best runs of matching words, each with some context.

/** Offsets in bytes. */
export interface Span {
  readonly start: number;
  readonly end: number;
}

export interface Match extends Span {
  readonly word: string;
  /** Among all the words of the text. */
  readonly position: number;
}

export interface Fragment extends Span {
  readonly matches: readonly Match[];
}

/** As in RediSearch, a length in words stands for this many bytes each. */
const BYTES_PER_WORD = 6;
/** Matches further apart than this many words are in different fragments. */
const MAX_GAP_WORDS = 8;

function runsOf(matches: readonly Match[]): Match[][] {
  const runs: Match[][] = [];
  matches.forEach((match, i) => {
    if (i === 0 || match.position - matches[i - 1].position > MAX_GAP_WORDS) runs.push([]);
    runs[runs.length - 1].push(match);
  });
  return runs;
}

/** Those with the most different words, in the order of the text. */
function bestRuns(matches: readonly Match[], count: number): Match[][] {
  return runsOf(matches)
    .map((run) => ({ run, variety: new Set(run.map(({ word }) => word)).size }))
    .sort((a, b) => b.variety - a.variety)
    .slice(0, count)
    .map(({ run }) => run)
    .sort((a, b) => a[0].start - b[0].start);
}

/** Context is whole words. As in RediSearch, one that touches the edge of its room, or of the text, is left out. */
export function fragmentsOf(
  length: number,
  words: readonly Span[],
  matches: readonly Match[],
  wanted: { readonly fragments: number; readonly words: number },
): Fragment[] {
  const room = Math.floor(wanted.words / 2) * BYTES_PER_WORD;
  const runs = bestRuns(matches, wanted.fragments);
  let shownTo = 0;
  return runs.map((run, i) => {
    const [first, last] = [run[0], run[run.length - 1]];
    const earliest = Math.max(shownTo, first.start - room);
    const latest = Math.min(runs[i + 1]?.[0].start ?? length - 1, last.end + room);
    let from = first.position;
    while (from > 0 && words[from - 1].start > earliest) from--;
    let to = last.position;
    while (to + 1 < words.length && words[to + 1].end <= latest) to++;
    shownTo = to > last.position ? words[to].end : Math.min(last.end + 1, Math.max(last.end, latest));
    return { start: words[from].start, end: shownTo, matches: run };
  });
}

/** The start of a text that has no match. */
export function headOf(text: string, words: readonly Span[], count: number): string {
  const room = count * BYTES_PER_WORD;
  return text.length <= room ? text : text.slice(0, words.findLast(({ end }) => end <= room)?.end ?? 0);
}
