/** Seeds of `crash` as shards of a work queue: both ends. */
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { brownout as wire } from '#proto';
import { connectToBroker } from '../../../fabric/nats/broker/connect.js';
import { packageRoot } from '../../../fabric/nats/broker/package-root.js';
import { WorkQueue } from '../../../fabric/nats/work-queue.js';
import { messageOf } from '../../../machine/errors.js';
import { printNotice } from '../output/print.js';
import { runSpec } from '../spec-schema.js';
import type { CrashRequest } from './design-subject.js';
import type { Searchers, WorkerAnswer } from './seed-pool.js';
import { noCoverage } from './trial.js';

/** Enough for some hundred cores. What is left at a violation is withdrawn. */
const LEAD = 512;
const NOTICE_AFTER_MS = 3000;

/** Of the compiled code, which is the same wherever it was built. */
export function buildHash(): string {
  const folder = join(packageRoot(), 'dist');
  const hash = createHash('sha256');
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' }).filter((name) =>
    name.endsWith('.js'),
  );
  for (const name of names.sort()) hash.update(readFileSync(join(folder, name)));
  return hash.digest('hex');
}

function encodeShard(
  { given, threads, maxThreads, transactions }: CrashRequest,
  seed: number,
  build: string,
): Uint8Array {
  return wire.Shard.encode({
    build,
    seed: { given: { ...given, threads: maxThreads, seed }, threads, transactions },
  }).finish();
}

function decodeResult(bytes: Uint8Array): WorkerAnswer {
  const { failure, seed } = wire.ShardResult.decode(bytes);
  if (!seed)
    return {
      error: failure?.text ?? 'a worker sent no result',
      isInputError: failure?.isInputError ?? false,
    };
  if (seed.hasViolation) return { hasViolation: true };
  return {
    result: { coverage: { ...noCoverage(), ...seed.coverage }, probes: seed.probes ?? {}, cases: [] },
  };
}

export async function remoteSearchers(url: string, cluster: string): Promise<Searchers> {
  const connection = await connectToBroker(url, 'crash');
  const job = (await WorkQueue.open(connection, cluster)).startJob();
  const build = buildHash();
  const notice = setTimeout(async () => {
    if (!(await job.hasWorkers().catch(() => true)))
      printNotice('waiting for a worker; "brownout worker" is one');
  }, NOTICE_AFTER_MS);
  return {
    lead: LEAD,
    search: (request, seed) =>
      job
        .submit(encodeShard(request, seed, build))
        .then(decodeResult)
        .catch((error) => ({ error: messageOf(error), isInputError: false })),
    async close() {
      clearTimeout(notice);
      await job.withdraw().finally(() => connection.close());
    },
  };
}

async function answerShard(bytes: Uint8Array, build: string, searchers: Searchers): Promise<WorkerAnswer> {
  const shard = wire.Shard.decode(bytes);
  if (shard.build !== build || !shard.seed)
    return {
      error: 'a worker runs another build of Brownout, which could give other results',
      isInputError: true,
    };
  const { threads: maxThreads, transactions: _all, seed, ...given } = runSpec.parse(shard.seed.given);
  const { threads, transactions } = shard.seed;
  return searchers.search(
    { given, maxThreads, threads: threads ?? undefined, transactions: transactions ?? undefined },
    seed,
  );
}

/** Whatever it is given, it answers. */
export async function doShard(bytes: Uint8Array, build: string, searchers: Searchers): Promise<Uint8Array> {
  const answer = await answerShard(bytes, build, searchers).catch(
    (): WorkerAnswer => ({ error: 'a worker was given a malformed shard', isInputError: false }),
  );
  return wire.ShardResult.encode(resultOf(answer)).finish();
}

function resultOf(answer: WorkerAnswer): wire.ShardResult.$Properties {
  if ('error' in answer) return { failure: { text: answer.error, isInputError: answer.isInputError } };
  if (!('result' in answer) || answer.result.cases.length > 0) return { seed: { hasViolation: true } };
  return { seed: { coverage: { ...answer.result.coverage }, probes: answer.result.probes } };
}
