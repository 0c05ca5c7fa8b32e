import { expect, test } from 'vitest';
import { blobOfNumbers, blobProblem, checkQueryBlob } from '../../../src/search/vector/blobs.js';
import { describeVectorOptions, parseTuning } from '../../../src/search/vector/options.js';
import { indexOf, many, numbersOf, optionsOf, parse } from './model.js';

const REQUIRED = 'TYPE FLOAT32 DIM 2 DISTANCE_METRIC L2';

test('options are read in any case and order, and described as FT.INFO does', () => {
  const options = parse(
    'hnsw 16 m 8 dim 3 epsilon 0.5 type float16 ef_runtime 7 initial_cap 0 distance_metric ip ef_construction 9',
  );
  expect(options).toMatchObject({ efRuntime: 7, epsilon: 0.5 });
  const described = (each) => describeVectorOptions(each).flat().join(' ');
  expect(described(options)).toBe('algorithm HNSW data_type FLOAT16 dim 3 distance_metric IP M 8 ef_construction 9');
  expect(described(parse(`HNSW 6 ${REQUIRED} NEXT`))).toMatch(/L2 M 16 ef_construction 200$/);
  expect(described(parse(`FLAT 8 ${REQUIRED} BLOCK_SIZE 1000000000`))).toMatch(/distance_metric L2$/);
});

test.each([
  [`TREE 6 ${REQUIRED}`, 'one of FLAT, HNSW'],
  ['FLAT', 'number of parameters'],
  [`FLAT 5 ${REQUIRED}`, 'an even number'],
  [`FLAT 8 ${REQUIRED}`, 'expected 8 parameters'],
  ['FLAT 4 TYPE FLOAT32 DIM 2', 'without specifying DISTANCE_METRIC'],
  [`FLAT 8 ${REQUIRED} M 4`, 'BLOCK_SIZE or INITIAL_CAP'],
  [`FLAT 8 ${REQUIRED} TYPE INT4`, 'one of FLOAT32'],
  [`FLAT 8 ${REQUIRED} DIM 0`, 'from 1 to 32768'],
  [`FLAT 8 ${REQUIRED} DIM 32769`, 'from 1 to 32768'],
  [`HNSW 8 ${REQUIRED} M 1`, 'from 2 to 512'],
  [`HNSW 8 ${REQUIRED} EF_CONSTRUCTION 4097`, 'from 1 to 4096'],
  [`HNSW 8 ${REQUIRED} EF_RUNTIME 1.5`, 'a whole number'],
  [`HNSW 8 ${REQUIRED} EPSILON 0`, 'above 0'],
])('%s is refused', (text, reason) => expect(() => parse(text)).toThrow(reason));

test('a query sets only what applies to it', () => {
  const [flat, graph] = ['FLAT', 'HNSW'].map((algorithm) => parse(`${algorithm} 6 ${REQUIRED}`));
  const given = Object.entries({ ef_runtime: '40', HYBRID_POLICY: 'batches', BATCH_SIZE: '5' });
  expect(parseTuning(graph, 'KNN', given)).toEqual({ efRuntime: 40, policy: 'BATCHES' });
  expect(parseTuning(graph, 'VECTOR_RANGE', [['EPSILON', '0.1']])).toEqual({ epsilon: 0.1 });
  expect(() => parseTuning(flat, 'KNN', given)).toThrow('Invalid option');
  expect(() => parseTuning(graph, 'KNN', [['EPSILON', '0.1']])).toThrow('Invalid option');
});

test.each([
  ['FLOAT16', 1, '003c'],
  ['FLOAT16', -65_519, 'fffb'],
  ['FLOAT16', 2 ** -24, '0100'],
  ['FLOAT16', 2 ** -25, '0000'],
  ['FLOAT16', 2049, '0068'],
  ['FLOAT16', 2051, '0268'],
  ['FLOAT16', 0, '0000'],
  ['BFLOAT16', 1, '803f'],
  ['BFLOAT16', 257, '8043'],
  ['BFLOAT16', -259, '82c3'],
])('%s rounds %d to %s', (type, value, hex) => {
  expect(Buffer.from(blobOfNumbers(optionsOf('FLAT', type, 1, 'L2'), [value])).toString('hex')).toBe(hex);
});

test.each(['FLOAT16', 'BFLOAT16'])('every positive %s is written as it was read', (type) => {
  const options = optionsOf('FLAT', type, type === 'FLOAT16' ? 0x7c00 : 0x7f80, 'L2');
  const blob = Buffer.from(Uint16Array.from(many(options.dimensions, (bits) => bits)).buffer);
  expect(blob.equals(blobOfNumbers(options, numbersOf(options, blob)))).toBe(true);
});

test.each([
  ['FLOAT32', 1e39, '0000c07f'],
  ['FLOAT64', NaN, '000000000000f0ff'],
  ['FLOAT16', 65_520, '007c'],
  ['BFLOAT16', 3.4e38, '80ff'],
])('%s takes only finite numbers, and only as many as it has dimensions', (type, value, hex) => {
  const options = optionsOf('FLAT', type, 1, 'L2');
  expect(blobOfNumbers(options, [value])).toMatch('not a finite number');
  expect(blobOfNumbers(options, [1, 2])).toBe('Invalid vector length. Expected 1, got 2');
  expect(blobProblem(options, Buffer.from(hex, 'hex'))).toMatch('not a finite number');
  expect(blobProblem(options, Buffer.alloc(3))).toMatch('blob size 3');
  expect(() => checkQueryBlob(options, Buffer.from(hex, 'hex'))).toThrow('not finite');
  expect(() => checkQueryBlob(options, Buffer.alloc(3))).toThrow("blob size (3) does not match index's expected size");
});

test('the vectors of one document, and of one field, are limited', () => {
  const { index, blob } = indexOf('FLAT', 'FLOAT32', 2048, 'L2');
  expect(index.roomProblem(2048)).toBeUndefined();
  expect(index.roomProblem(2049)).toMatch('More than 4194304 numbers');
  expect(indexOf('FLAT', 'FLOAT32', 2, 'L2').index.roomProblem(4097)).toMatch('More than 4096 vectors');
  index.space.maxCount = 1;
  const vector = blob(many(2048, () => 1));
  index.set(0, [vector]);
  expect(() => index.set(1, [vector])).toThrow('The field is full');
  expect(index.nearest(vector, 5).docs).toEqual([0]);
});
