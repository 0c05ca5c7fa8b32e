// Runs the WebAssembly kernel of assembly/. It keeps nothing between calls, so all servers of a process share it.
//
//   memory:  [ constants ][ input ][ output: 5 × input ][ stack of name hashes: 6 × input ]
//
// 1e15 grows to 18 bytes, and "":0, takes 24 bytes of stack. Memory that is never touched is never resident.
import { randomInt } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { copyBytes } from '../base/bytes.js';
import { lazy, load } from '../base/lazy.js';
import { KIB, MAX_DOCUMENT_DEPTH, MIB } from '../base/limits.js';

/** The part of the WebAssembly API in use. Node's own types leave it out. */
declare const WebAssembly: {
  Module: new (bytes: Uint8Array) => object;
  Memory: new (size: { initial: number }) => { buffer: ArrayBuffer };
  Instance: new (module: object, imports: object) => { exports: unknown };
};

interface KernelExports {
  configure(seed: number, maxDepth: number): void;
  canonicalize(input: number, length: number, output: number, stack: number): number;
  findContainers(input: number, length: number, minBytes: number, output: number): number;
}

/** `depth` is the number of containers around this one. */
export type ContainerVisitor = (start: number, end: number, depth: number) => void;

/** Writes the canonical form of the number at `start` to `output` and returns its length, or -1. */
export type NumberRewriter = (bytes: Buffer, start: number, end: number, output: number) => number;

const WASM_PAGE_BYTES = 64 * KIB;
const INPUT = 4 * KIB;
/** The kernel reads and writes whole vectors, beyond the ends of things. */
const PADDING = 64;
const OUTPUT_FACTOR = 5;
const STACK_FACTOR = 6;
/** A memory cannot shrink, so larger inputs get one that is thrown away. */
const SHARED_INPUT_BYTES = 2 * MIB;
/** Keeps every address below 2 GiB. */
const MAX_INPUT_BYTES = 160 * MIB;

const compiled = lazy(() => new WebAssembly.Module(readFileSync(load.resolve('#kernel'))));

function aligned(bytes: number): number {
  return (bytes + PADDING + 15) & ~15;
}

export class Kernel {
  readonly memory: Buffer;
  /** Where the last output lies in `memory`. */
  start = 0;
  end = 0;
  private readonly ints: Int32Array;
  private readonly exports: KernelExports;

  constructor(maxInputBytes: number, rewriteNumber: NumberRewriter) {
    const bytes = INPUT + aligned(maxInputBytes) * (1 + OUTPUT_FACTOR + STACK_FACTOR);
    const memory = new WebAssembly.Memory({ initial: Math.ceil(bytes / WASM_PAGE_BYTES) });
    this.memory = Buffer.from(memory.buffer);
    this.ints = new Int32Array(memory.buffer);
    this.exports = new WebAssembly.Instance(compiled(), {
      env: { memory },
      numbers: {
        rewriteNumber: (start: number, end: number, output: number) => rewriteNumber(this.memory, start, end, output),
      },
    }).exports as KernelExports;
    this.exports.configure(randomInt(2 ** 32), MAX_DOCUMENT_DEPTH);
  }

  /** Returns the depth of the value, or -1 if the kernel declines the text. */
  canonicalize(bytes: Buffer, start: number, end: number): number {
    const room = aligned(end - start);
    const output = INPUT + room;
    copyBytes(bytes, start, end, this.memory, INPUT);
    const depth = this.exports.canonicalize(INPUT, end - start, output, output + room * OUTPUT_FACTOR);
    this.start = output;
    this.end = output + this.ints[(output >> 2) - 1];
    return depth;
  }

  /** `visit` must not use the kernel. */
  forEachContainer(bytes: Buffer, start: number, end: number, minBytes: number, visit: ContainerVisitor): void {
    const { ints } = this;
    const output = INPUT + aligned(end - start);
    copyBytes(bytes, start, end, this.memory, INPUT);
    const outputEnd = this.exports.findContainers(INPUT, end - start, minBytes, output);
    for (let at = output >> 2; at < outputEnd >> 2; at += 3)
      visit(start + ints[at], start + ints[at + 1], ints[at + 2]);
  }
}

/** Hands out a kernel for an input's length, or none where WebAssembly cannot run, as under --jitless. */
export function kernelSource(rewriteNumber: NumberRewriter): (length: number) => Kernel | undefined {
  const create = (length: number): Kernel | undefined => {
    try {
      return new Kernel(length, rewriteNumber);
    } catch {
      return undefined;
    }
  };
  const shared = lazy(() => create(SHARED_INPUT_BYTES));
  return (length) => (length <= SHARED_INPUT_BYTES ? shared() : length <= MAX_INPUT_BYTES ? create(length) : undefined);
}
