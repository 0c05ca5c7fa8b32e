// LangGraph's checkpoint savers: documents, found again through indexes.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Annotation, END, START, StateGraph } from '@langchain/langgraph';
import { emptyCheckpoint, uuid6 } from '@langchain/langgraph-checkpoint';
import { RedisSaver } from '@langchain/langgraph-checkpoint-redis';
import { ShallowRedisSaver } from '@langchain/langgraph-checkpoint-redis/shallow';
import { collect, until, url } from './server.js';

process.env.LANGSMITH_TRACING = process.env.LANGCHAIN_TRACING_V2 = 'false';

const saver = await RedisSaver.fromUrl(url, { defaultTTL: 60, refreshOnRead: true });
const shallowSaver = await ShallowRedisSaver.fromUrl(url);
const thread = (name) => ({ configurable: { thread_id: name, checkpoint_ns: '' } });

test('checkpoints are saved, listed, filtered and deleted', async () => {
  const config = thread('thread-1');
  let latest = config;
  for (const step of [0, 1, 2]) {
    const versions = { n: step + 1 };
    const checkpoint = {
      ...emptyCheckpoint(),
      id: uuid6(step),
      channel_values: { n: step },
      channel_versions: versions,
    };
    latest = await saver.put(latest, checkpoint, { source: step ? 'loop' : 'input', step, parents: {} }, versions);
    // The saver sorts by the millisecond of saving.
    const savedAt = Date.now();
    await until(() => Date.now() > savedAt);
  }
  const steps = async (filter) => (await collect(saver.list(config, { filter }))).map(({ metadata }) => metadata.step);
  assert.deepEqual((await saver.get(config)).channel_values, { n: 2 });
  assert.deepEqual(await steps(), [2, 1, 0]);
  assert.deepEqual(await steps({ source: 'loop' }), [2, 1]);
  assert.deepEqual(await steps({ step: 1 }), [1]);
  await saver.putWrites(latest, [['n', 9]], 'task-1');
  assert.deepEqual((await saver.getTuple(latest)).pendingWrites, [['task-1', 'n', 9]]);
  await saver.deleteThread('thread-1');
  assert.equal(await saver.get(config), undefined);
});

for (const [name, checkpointer] of Object.entries({ full: saver, shallow: shallowSaver })) {
  test(`a graph remembers with the ${name} saver`, async () => {
    const state = Annotation.Root({
      log: Annotation({ reducer: (log, more) => [...log, ...more], default: () => [] }),
    });
    const graph = new StateGraph(state)
      .addNode('step', () => ({ log: ['ran'] }))
      .addEdge(START, 'step')
      .addEdge('step', END)
      .compile({ checkpointer });
    await graph.invoke({ log: ['a'] }, thread(name));
    assert.deepEqual((await graph.invoke({ log: ['b'] }, thread(name))).log, ['a', 'ran', 'b', 'ran']);
  });
}
