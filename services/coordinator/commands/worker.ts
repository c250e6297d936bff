import { connectToBroker, withoutCredentials } from '../../../fabric/nats/broker/connect.js';
import { WorkQueue } from '../../../fabric/nats/work-queue.js';
import { MachineFault, messageOf } from '../../../machine/errors.js';
import { buildHash } from '../jobs/build-hash.js';
import { jobsFrom } from '../jobs/crew-choice.js';
import { doShard } from '../jobs/shards.js';
import { ThreadPool } from '../jobs/thread-pool.js';
import { createLog } from '../log.js';
import { printNotice } from '../output/print.js';
import { type MemberFlags, meetingPlace } from '../standing/broker-choice.js';

export interface WorkerFlags extends MemberFlags {
  readonly jobs?: string;
}

/** It ends only by a signal or a fault. Shards run in threads, so that this one is free to say that it lives. */
export async function workerCommand(flags: WorkerFlags): Promise<never> {
  const jobs = jobsFrom(flags) ?? 1;
  const { url, cluster } = meetingPlace(flags);
  const connection = await connectToBroker(url, 'worker');
  const queue = await WorkQueue.open(connection, cluster);
  const [build, pool, log] = [buildHash(), new ThreadPool(jobs), createLog('worker')];
  const work = (shard: Uint8Array): Promise<Uint8Array> => {
    log.info('took a shard');
    return doShard(shard, build, pool);
  };
  printNotice(`taking shards for ${cluster} from ${withoutCredentials(url)}`);
  const serving = Array.from({ length: jobs }, () =>
    queue.serve(work).catch((error: unknown) => {
      if (!connection.isClosed())
        throw new MachineFault(`the work queue failed: ${messageOf(error)}`, { cause: error });
    }),
  );
  await Promise.race([connection.closed(), ...serving]);
  throw new MachineFault('the broker has gone');
}
