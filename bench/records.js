// Throughput on records that all differ. It takes the options of speed.js.
//   node bench/records.js [--peer NAME=PORT]... [--only REGEX] [--seconds 1] [--rounds 3] [--chart FILE] [--json FILE]
import { compare } from './lib/race.js';
import { RECORDS } from './lib/records.js';

await compare(() => RECORDS);
