// Places on the globe. Each is rounded to Redis's grid of 2^26 by 2^26 cells, and becomes one number:
//
//   key (52 bits):  [ band of latitude: 12 ][ longitude: 26 ][ latitude within the band: 14 ]
//
// A band is 4.6 km high, and within one the keys go from west to east. So a circle is one run of keys in each band.

const EARTH_RADIUS_METRES = 6_372_797.560856;
const MAX_LONGITUDE = 180;
const MAX_LATITUDE = 85.05112878;
const RADIANS = Math.PI / 180;

const CELLS = 2 ** 26;
const BAND_CELLS = 2 ** 14;
const BAND_KEYS = CELLS * BAND_CELLS;

export const METRES_PER_UNIT: ReadonlyMap<string, number> = new Map([
  ['m', 1],
  ['km', 1000],
  ['mi', 1609.34],
  ['ft', 0.3048],
]);

export function isOnGlobe(longitude: number, latitude: number): boolean {
  return Math.abs(longitude) <= MAX_LONGITUDE && Math.abs(latitude) <= MAX_LATITUDE;
}

function cellOf(degrees: number, max: number): number {
  return Math.max(0, Math.min(CELLS - 1, Math.floor(((degrees + max) / (2 * max)) * CELLS)));
}

function degreesOf(cell: number, max: number): number {
  return ((cell + 0.5) / CELLS) * 2 * max - max;
}

export function placeKey(longitude: number, latitude: number): number {
  const row = cellOf(latitude, MAX_LATITUDE);
  return Math.floor(row / BAND_CELLS) * BAND_KEYS + cellOf(longitude, MAX_LONGITUDE) * BAND_CELLS + (row % BAND_CELLS);
}

export class Circle {
  /** The radius as an angle at the centre of the earth. */
  private readonly angle: number;
  private readonly maxHaversine: number;
  private readonly cosine: number;

  constructor(
    readonly longitude: number,
    readonly latitude: number,
    readonly metres: number,
  ) {
    this.angle = Math.min(Math.PI, metres / EARTH_RADIUS_METRES);
    this.maxHaversine = Math.sin(this.angle / 2) ** 2;
    this.cosine = Math.cos(latitude * RADIANS);
  }

  contains(key: number): boolean {
    const band = Math.floor(key / BAND_KEYS);
    const column = Math.floor((key - band * BAND_KEYS) / BAND_CELLS);
    const latitude = degreesOf(band * BAND_CELLS + (key - band * BAND_KEYS - column * BAND_CELLS), MAX_LATITUDE);
    const north = (latitude - this.latitude) * RADIANS;
    if (Math.abs(north) > this.angle) return false;
    const up = Math.sin(north / 2);
    const across = Math.sin(((degreesOf(column, MAX_LONGITUDE) - this.longitude) * RADIANS) / 2);
    return up * up + this.cosine * Math.cos(latitude * RADIANS) * across * across <= this.maxHaversine;
  }

  /** Visits runs of keys, each from its first up to its end, that hold all of the circle. */
  forEachRun(visit: (first: number, end: number) => void): void {
    const height = this.angle / RADIANS;
    const holdsPole = Math.abs(this.latitude) + height >= 90;
    const width = holdsPole ? MAX_LONGITUDE : Math.asin(Math.min(1, Math.sin(this.angle) / this.cosine)) / RADIANS;
    const [west, east] = [this.longitude - width, this.longitude + width];
    const spans = holdsPole ? [[-MAX_LONGITUDE, MAX_LONGITUDE]] : [[west, east]];
    if (!holdsPole && west < -MAX_LONGITUDE) spans.push([west + 2 * MAX_LONGITUDE, MAX_LONGITUDE]);
    if (!holdsPole && east > MAX_LONGITUDE) spans.push([-MAX_LONGITUDE, east - 2 * MAX_LONGITUDE]);
    const lastBand = Math.floor(cellOf(this.latitude + height, MAX_LATITUDE) / BAND_CELLS);
    for (const [from, to] of spans) {
      const first = cellOf(from, MAX_LONGITUDE) * BAND_CELLS;
      const end = (cellOf(to, MAX_LONGITUDE) + 1) * BAND_CELLS;
      for (let band = Math.floor(cellOf(this.latitude - height, MAX_LATITUDE) / BAND_CELLS); band <= lastBand; band++) {
        visit(band * BAND_KEYS + first, band * BAND_KEYS + end);
      }
    }
  }
}
