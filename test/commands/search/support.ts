// What the tests of search share.

/** A reply with its RESP types. */
export interface Tree {
  type: string;
  text?: string;
  items?: Tree[];
}

export function treeOf(reply: string): Tree {
  const bytes = Buffer.from(reply);
  let at = 0;
  const read = (): Tree => {
    const end = bytes.indexOf('\r', at);
    const [type, line] = [bytes.toString('latin1', at, at + 1), bytes.toString('utf8', at + 1, end)];
    at = end + 2;
    if ('*~%'.includes(type)) return { type, items: Array.from({ length: +line * (type === '%' ? 2 : 1) }, read) };
    if (type !== '$' || line === '-1') return { type, text: line };
    return { type, text: bytes.toString('utf8', at, (at += Number(line) + 2) - 2) };
  };
  return read();
}

export const words = (line: string) => line.trim().split(/\s+/);

export function objectOf(flat: unknown[]) {
  return Object.fromEntries(flat.flatMap((name, i) => (i % 2 ? [] : [[name, flat[i + 1]]])));
}

/** The keys of all matches, sorted, or the error. */
export async function keysOf({ call }, index: string, query: string, ...options: unknown[]) {
  const reply = await call('FT.SEARCH', index, query, 'NOCONTENT', 'LIMIT', 0, 100_000, ...options);
  return typeof reply === 'string' ? reply : reply.slice(1).sort();
}

export async function storeMany({ call }, count: number, make: (i: number) => object, prefix = 'd:') {
  for (let from = 0; from < count; from += 1000) {
    const batch = Array.from({ length: Math.min(1000, count - from) }, (_, i) => from + i);
    await call('JSON.MSET', ...batch.flatMap((i) => [prefix + i, '$', JSON.stringify(make(i))]));
  }
}
