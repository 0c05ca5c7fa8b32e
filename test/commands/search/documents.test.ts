import { test } from 'vitest';
import { expectReplies, serve } from '../../support/servers.js';

test('FT.GET and FT.MGET give the documents of an index, without their score, language and payload', async () =>
  expectReplies(
    await serve(),
    String.raw`
    FT.CREATE i PREFIX 1 d: SCORE_FIELD s LANGUAGE_FIELD l PAYLOAD_FIELD p SCHEMA n NUMERIC → OK
    FT.CREATE j ON JSON SCHEMA $.n NUMERIC → OK
    HSET d:1 n 1 s 0.5 l german p x other y → 5
    HSET d:2 n none → 1
    HSET outside n 3 → 1
    JSON.SET d:3 $ {"n":3} → OK
    FT.GET i d:1 → ["n","1","other","y"]
    FT.GET i outside → null
    FT.MGET i d:2 d:1 d:3 d:4 → [null,["n","1","other","y"],null,null]
    FT.GET j d:3 → ["$","{\"n\":3}"]
    FT.MGET none d:1 → -none: no such index
    `,
  ));

test('FT.DEL deletes a document of the index, and no other key', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i PREFIX 1 d: SCHEMA n NUMERIC → OK
    HSET d:1 n 1 → 1
    HSET d:2 n 2 → 1
    HSET outside n 3 → 1
    FT.DEL i d:1 NOW → -Unknown argument
    SELECT 1 → OK
    FT.DEL i d:1 → -Cannot delete a document on db != 0
    SELECT 0 → OK
    FT.DEL i d:1 → 1
    FT.DEL i d:1 → 0
    FT.DEL i d:2 DD → 1
    FT.DEL i outside → 0
    KEYS * → ["outside"]
    FT.SEARCH i * → [0]
    `,
  ));

test('FT.DEL needs the right to write the keys of the index, and FT.GET that to read them', async () =>
  expectReplies(
    await serve(),
    `
    FT.CREATE i PREFIX 1 d: SCHEMA n NUMERIC → OK
    HSET d:1 n 1 → 1
    ACL SETUSER reader on >secret +@all %R~d:* → OK
    ACL SETUSER stranger on >secret +@all ~e:* → OK
    AUTH reader secret → OK
    FT.DEL i d:1 → -NOPERM
    FT.GET i d:1 → ["n","1"]
    AUTH stranger secret → OK
    FT.GET i d:1 → -NOPERM
    `,
  ));
