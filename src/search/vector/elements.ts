// The types that a vector's numbers can have, and their little-endian bytes.

export interface ElementType {
  readonly bytes: number;
  read(view: DataView, at: number): number;
  /** Rounds to the nearest value of the type. */
  write(view: DataView, at: number, value: number): void;
  /** Whether `value` can be written without becoming infinite or wrapping around. */
  holds(value: number): boolean;
}

const enum Half {
  Sign = 0x8000,
  FractionBits = 10,
  FractionMask = (1 << FractionBits) - 1,
  ExponentMask = 31,
  Bias = 15,
}

/** The least magnitudes that round to infinity. */
const HALF_OVERFLOW = 65_520;
const BRAIN_OVERFLOW = 2 ** 128 - 2 ** 119;

/** What the last bit of a FLOAT16 is worth, by its exponent. */
const HALF_STEPS = Float64Array.from(
  { length: Half.ExponentMask + 1 },
  (_, exponent) => 2 ** (Math.max(exponent, 1) - Half.Bias - Half.FractionBits),
);

const single = new Float32Array(1);
const singleBits = new Uint32Array(single.buffer);

function fromHalf(bits: number): number {
  const exponent = (bits >> Half.FractionBits) & Half.ExponentMask;
  const fraction = bits & Half.FractionMask;
  if (exponent === Half.ExponentMask) return NaN;
  const magnitude = (exponent === 0 ? fraction : fraction + Half.FractionMask + 1) * HALF_STEPS[exponent];
  return bits & Half.Sign ? -magnitude : magnitude;
}

function toHalf(value: number): number {
  const magnitude = Math.abs(value);
  const exponent = Math.max(1, Math.floor(Math.log2(magnitude)) + Half.Bias);
  const steps = magnitude / HALF_STEPS[exponent];
  const rounded = steps % 2 === 0.5 ? Math.floor(steps) : Math.round(steps);
  // The leading bit of `rounded` carries into the exponent.
  return (value < 0 ? Half.Sign : 0) | (((exponent - 1) << Half.FractionBits) + rounded);
}

function fromBrain(bits: number): number {
  singleBits[0] = bits << 16;
  return single[0];
}

/** The upper half of a FLOAT32, with ties rounded to even. */
function toBrain(value: number): number {
  single[0] = value;
  return (singleBits[0] + 0x7fff + ((singleBits[0] >>> 16) & 1)) >>> 16;
}

export const ELEMENT_TYPES = {
  FLOAT32: {
    bytes: 4,
    read: (view, at) => view.getFloat32(at, true),
    write: (view, at, value) => view.setFloat32(at, value, true),
    holds: (value) => Number.isFinite(Math.fround(value)),
  },
  FLOAT64: {
    bytes: 8,
    read: (view, at) => view.getFloat64(at, true),
    write: (view, at, value) => view.setFloat64(at, value, true),
    holds: (value) => Number.isFinite(value),
  },
  FLOAT16: {
    bytes: 2,
    read: (view, at) => fromHalf(view.getUint16(at, true)),
    write: (view, at, value) => view.setUint16(at, toHalf(value), true),
    holds: (value) => Math.abs(value) < HALF_OVERFLOW,
  },
  BFLOAT16: {
    bytes: 2,
    read: (view, at) => fromBrain(view.getUint16(at, true)),
    write: (view, at, value) => view.setUint16(at, toBrain(value), true),
    holds: (value) => Math.abs(Math.fround(value)) < BRAIN_OVERFLOW,
  },
} satisfies Record<string, ElementType>;

export type ElementName = keyof typeof ELEMENT_TYPES;

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
