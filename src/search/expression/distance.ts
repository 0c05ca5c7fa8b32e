// geodistance(): metres between two places, each given as "longitude,latitude" or as two numbers.
import { numberOf, type List } from './values.js';

const EARTH_RADIUS_METRES = 6372797.560856;
const MAX_PLACE_CHARACTERS = 128;
const CENTIMETRES_PER_METRE = 100;

export function geoDistance(values: List): number {
  const numbers = values
    .flatMap((value) =>
      typeof value === 'string' && value.length <= MAX_PLACE_CHARACTERS ? value.trim().split(/[, ]+/) : [value],
    )
    .map((value) => ((numberOf(value) ?? NaN) * Math.PI) / 180);
  if (numbers.length !== 4) return NaN;
  const [lonA, latA, lonB, latB] = numbers;
  const chord = Math.sin((latB - latA) / 2) ** 2 + Math.cos(latA) * Math.cos(latB) * Math.sin((lonB - lonA) / 2) ** 2;
  const metres = 2 * EARTH_RADIUS_METRES * Math.asin(Math.sqrt(chord));
  return Math.round(metres * CENTIMETRES_PER_METRE) / CENTIMETRES_PER_METRE;
}
