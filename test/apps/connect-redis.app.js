// connect-redis: the sessions of an Express application.
import assert from 'node:assert/strict';
import { createServer } from 'node:http';
import { test } from 'node:test';
import { RedisStore } from 'connect-redis';
import express from 'express';
import session from 'express-session';
import { createClient } from 'redis6';
import { listen, server, url } from './server.js';

const HOUR_MS = 3_600_000;

const store = new RedisStore({ client: await createClient({ url }).connect() });
const app = express()
  .use(session({ store, secret: 'test', resave: false, saveUninitialized: false, cookie: { maxAge: HOUR_MS } }))
  .get('/count', (request, response) => response.json((request.session.n = (request.session.n ?? 0) + 1)))
  .get('/leave', (request, response) => request.session.destroy(() => response.json('bye')));
const site = await listen(createServer(app));

function browser() {
  let cookie = '';
  return async (path) => {
    const response = await fetch(site + path, { headers: { cookie } });
    cookie = response.headers.get('set-cookie')?.split(';')[0] ?? cookie;
    return response.json();
  };
}

test('a session lasts from request to request, until it is destroyed', async () => {
  const visit = browser();
  assert.deepEqual([await visit('/count'), await visit('/count')], [1, 2]);
  assert.equal((await store.all())[0].n, 2);
  await visit('/leave');
  assert.equal(await store.length(), 0);
});

test('a session expires', async () => {
  const visit = browser();
  await visit('/count');
  await server.advanceTime(2 * HOUR_MS);
  assert.equal(await visit('/count'), 1);
});
