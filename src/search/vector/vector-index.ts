// The index of one VECTOR field: the vectors of numbered documents, and the search for those near a query.
import { ReplyError } from '../../base/errors.js';
import { checkQueryBlob } from './blobs.js';
import { ELEMENT_TYPES, viewOf } from './elements.js';
import type { Tuning, VectorOptions } from './options.js';

export interface VectorQuery extends Tuning {
  /** The only documents that may be found, each once, in any order. */
  filter?: Int32Array | Uint32Array;
  /** Called every so often. It throws to end the search. */
  checkTime?: () => void;
}

/** Documents from the nearest to the farthest, each with the distance of its nearest vector. */
export interface Neighbours {
  docs: number[];
  distances: number[];
}

export class VectorIndex {
  /** What the index holds, all of which it has reported to `charge`. */
  bytes = 0;
  private readonly vectors = new Map<number, Float64Array[]>();

  /** `charge` is told of each change in the bytes held. */
  constructor(
    readonly options: VectorOptions,
    private readonly charge: (bytes: number) => void,
  ) {}

  /** Gives a document these vectors, which blobs.ts has passed, in place of those it had. They are copied. */
  set(doc: number, blobs: readonly Uint8Array[]): void {
    this.remove(doc);
    if (blobs.length === 0) return;
    this.vectors.set(
      doc,
      blobs.map((blob) => this.decode(blob)),
    );
    this.count(blobs.length);
  }

  remove(doc: number): void {
    this.count(-(this.vectors.get(doc)?.length ?? 0));
    this.vectors.delete(doc);
  }

  /** Gives a document's vectors to a number that has none. */
  renumber(from: number, to: number): void {
    const vectors = this.vectors.get(from);
    this.vectors.delete(from);
    if (vectors) this.vectors.set(to, vectors);
  }

  has(doc: number): boolean {
    return this.vectors.has(doc);
  }

  /** Gives back all memory. The index can be used again. */
  clear(): void {
    for (const doc of this.vectors.keys()) this.remove(doc);
  }

  nearest(blob: Uint8Array, k: number, query: VectorQuery = {}): Neighbours {
    return this.scan(blob, k, Infinity, query);
  }

  within(blob: Uint8Array, radius: number, query: VectorQuery = {}): Neighbours {
    if (!(radius >= 0)) throw new ReplyError('Error parsing vector similarity query: the radius must not be negative');
    return this.scan(blob, Infinity, radius, query);
  }

  private count(vectors: number): void {
    const bytes = vectors * this.options.dimensions * Float64Array.BYTES_PER_ELEMENT;
    this.bytes += bytes;
    this.charge(bytes);
  }

  private decode(blob: Uint8Array): Float64Array {
    const type = ELEMENT_TYPES[this.options.type];
    const view = viewOf(blob);
    const vector = Float64Array.from({ length: this.options.dimensions }, (_, i) => type.read(view, i * type.bytes));
    const norm = this.options.metric === 'COSINE' ? Math.hypot(...vector) || 1 : 1;
    return vector.map((value) => value / norm);
  }

  private scan(blob: Uint8Array, k: number, radius: number, query: VectorQuery): Neighbours {
    checkQueryBlob(this.options, blob);
    const target = this.decode(blob);
    const distanceTo = (vector: Float64Array): number =>
      this.options.metric === 'L2'
        ? vector.reduce((sum, value, i) => sum + (value - target[i]) ** 2, 0)
        : vector.reduce((sum, value, i) => sum - value * target[i], 1);
    const found: [doc: number, distance: number][] = [];
    for (const doc of query.filter ?? this.vectors.keys()) {
      query.checkTime?.();
      const vectors = this.vectors.get(doc);
      if (vectors) found.push([doc, Math.min(...vectors.map(distanceTo))]);
    }
    const best = found
      .filter(([, distance]) => distance <= radius)
      .sort((a, b) => a[1] - b[1] || a[0] - b[0])
      .slice(0, k);
    return { docs: best.map(([doc]) => doc), distances: best.map(([, distance]) => distance) };
  }
}
