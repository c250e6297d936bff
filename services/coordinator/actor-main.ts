/** One actor of a cluster: `node actor-main.js NAME CLUSTER STATE_DIRECTORY`, with the broker in NATS_URL. */
import { join } from 'node:path';
import type { brownout as wire } from '#proto';
import { parseLitmus } from '../../checker/litmus/parse.js';
import type { Blueprint } from '../../fabric/fabric.js';
import { ActorService } from '../../fabric/nats/actor-service.js';
import { connectToBroker } from '../../fabric/nats/broker/connect.js';
import { Journal } from '../../fabric/nats/journal.js';
import { messageOf } from '../../machine/errors.js';
import { assemble, type RunSpec, resolveSpec } from './assembly.js';
import { litmusBlueprint } from './litmus/machine.js';
import { createLog } from './log.js';

const [name, cluster, stateDirectory] = process.argv.slice(2);
const log = createLog(name);

// The coordinator ends us, after Ctrl-C too. If it dies first, the kernel closes this pipe.
process.on('SIGINT', () => {});
process.stdin.on('close', () => process.exit(0)).resume();

function blueprintFor(spec: wire.RunSpec.$Properties, epoch: number): Blueprint {
  if (!spec.litmus) return assemble(resolveSpec(spec as RunSpec), epoch);
  const { settings, seed } = spec as RunSpec;
  return litmusBlueprint(parseLitmus(spec.litmus.text ?? '', spec.litmus.file ?? ''), settings, seed);
}

try {
  const journal = new Journal(join(stateDirectory, `${name}.journal`));
  const connection = await connectToBroker(process.env.NATS_URL ?? '', name);
  await new ActorService({
    name,
    cluster,
    connection,
    journal,
    log,
    blueprintFor,
  }).start();
  log.debug('listening');
  // The coordinator sees the broker go too, and says so once for all.
  await connection.closed();
  log.info('the connection to the broker has closed');
} catch (error) {
  log.error(messageOf(error));
  process.exit(3);
}
