function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, j) => j);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) next.push(Math.min(row[j] + Number(a[i] !== b[j]), row[j + 1] + 1, next[j] + 1));
    row = next;
  }
  return row[b.length];
}

/** A sentence that names the candidate closest to a mistyped word, or nothing if none is close. */
export function didYouMean(
  word: string,
  candidates: readonly string[],
  spell = (name: string): string => name,
): string {
  const best = candidates
    .map((candidate) => ({ candidate, distance: editDistance(word, candidate) }))
    .sort((a, b) => a.distance - b.distance)
    .at(0);
  return best && best.distance <= Math.max(2, word.length / 4) ? ` Did you mean ${spell(best.candidate)}?` : '';
}
