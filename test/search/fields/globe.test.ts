import { expect, test } from 'vitest';
import { keysOf, storeMany, words } from '../../commands/search/support.js';
import { randomness } from '../../support/seed.js';
import { serve } from '../../support/servers.js';

function metresBetween([x1, y1]: number[], [x2, y2]: number[]) {
  const [across, up, from, to] = [x2 - x1, y2 - y1, y1, y2].map((degrees) => (degrees * Math.PI) / 180);
  const haversine = Math.sin(up / 2) ** 2 + Math.cos(from) * Math.cos(to) * Math.sin(across / 2) ** 2;
  return 2 * 6_372_797.560856 * Math.asin(Math.sqrt(haversine));
}

test('a circle holds the places within its radius, across the date line and the poles too', async () => {
  const { fraction, pick } = randomness();
  const served = await serve();
  const place = () => [
    pick(180, -180, 180 * fraction()) * (1 - fraction() ** 4),
    pick(85, -85) * pick(fraction(), 1 - fraction() / 20),
  ];
  const places = Array.from({ length: 1500 }, place);
  await served.call(...words('FT.CREATE i ON JSON SCHEMA $.at AS at GEO $.n AS n NUMERIC'));
  await storeMany(served, places.length, (i) => ({ at: places[i].join(), n: i }));
  for (let i = 0; i < 80; i++) {
    const [centre, metres] = [place(), 10 ** (4 + fraction() * 3.4)];
    const limit = pick(places.length, 20);
    const found = new Set(await keysOf(served, 'i', `@at:[${centre.join(' ')} ${metres} m] @n:[0 (${limit}]`));
    const isWrong = (other: number[], n: number) =>
      Math.abs(metresBetween(centre, other) - metres) > 1 &&
      found.has(`d:${n}`) !== (n < limit && metresBetween(centre, other) < metres);
    expect(places.filter(isWrong), `${centre} ${metres}`).toEqual([]);
  }
});
