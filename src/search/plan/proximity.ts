// How near each other the words of a query stand in a document. Each list holds the positions of one clause.

/** Whether one position of each list can be chosen with at most `slop` other words between them all. */
export function areWithinSlop(lists: readonly number[][], slop: number, isInOrder: boolean): boolean {
  if (lists.length < 2) return true;
  const places = lists.map(() => 0);
  const widest = slop + lists.length - 1;
  for (;;) {
    let lowest = 0;
    let highest = -1;
    for (let i = 0; i < lists.length; i++) {
      const list = lists[i];
      while (isInOrder && places[i] < list.length && list[places[i]] <= highest) places[i]++;
      if (places[i] === list.length) return false;
      if (list[places[i]] < lists[lowest][places[lowest]]) lowest = i;
      highest = Math.max(highest, list[places[i]]);
    }
    if (highest - lists[lowest][places[lowest]] <= widest) return true;
    places[lowest]++;
  }
}

function leastDistance(a: readonly number[], b: readonly number[]): number {
  let least = Infinity;
  for (let i = 0, j = 0; i < a.length && j < b.length && least > 1;) {
    least = Math.min(least, Math.abs(a[i] - b[j]));
    if (a[i] < b[j]) i++;
    else j++;
  }
  return least;
}

/** What TF-IDF divides by: the root of the squared distances between neighbours, or else the gaps between clauses. */
export function distancePenalty(lists: readonly number[][], clauses: number): number {
  let sum = 0;
  for (let i = 1; i < lists.length; i++) sum += leastDistance(lists[i - 1], lists[i]) ** 2;
  return sum > 0 ? Math.floor(Math.sqrt(sum)) : Math.max(1, clauses - 1);
}
