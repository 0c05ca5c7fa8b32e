import { expect } from 'vitest';

export const follow = ({ port }) => ({ replicaof: `127.0.0.1 ${port}` });

export async function caughtUp(primary, ...replicas) {
  for (const replica of replicas) {
    await expect
      .poll(async () => {
        const [theirs, ours] = [await replica.client.info('replication'), await primary.client.info('replication')];
        return [
          theirs.master_link_status,
          theirs.master_replid === ours.master_replid,
          ours.master_repl_offset - theirs.master_repl_offset,
        ];
      })
      .toEqual(['up', true, 0]);
  }
}
