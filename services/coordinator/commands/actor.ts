import { connectPatiently, connectToBroker } from '../../../fabric/nats/broker/connect.js';
import { describeActor } from '../../../fabric/nats/commands.js';
import { InputError, MachineFault } from '../../../machine/errors.js';
import { beActor } from '../actor.js';
import { type MemberFlags, meetingPlace } from '../standing/broker-choice.js';
import { ACTOR_NAME, StateDirectory } from '../standing/state-directory.js';

const BROKER_PATIENCE_MS = 30_000;

function checkActorName(name: string): void {
  if (!ACTOR_NAME.test(name))
    throw new InputError(`"${name}" is no actor's name; they are core-0, cache-0, memctl-0, nvm-0 and so on`);
}

/** It ends only by a signal or a fault. */
export async function actorCommand(name: string, flags: MemberFlags): Promise<never> {
  checkActorName(name);
  const { url, cluster } = meetingPlace(flags);
  const state = new StateDirectory(flags);
  state.create();
  const connection = await connectPatiently(url, name, BROKER_PATIENCE_MS);
  await beActor(name, cluster, state.path, connection).finally(() => connection.close());
  throw new MachineFault('the broker has gone');
}

/** Without a name, it asks only whether the broker can be reached. */
export async function healthCommand(name: string | undefined, flags: MemberFlags): Promise<void> {
  if (name !== undefined) checkActorName(name);
  const { url, cluster } = meetingPlace(flags);
  const connection = await connectToBroker(url, 'health');
  const answer = name === undefined ? {} : await describeActor(connection, cluster, name);
  await connection.close();
  if (typeof answer === 'string') throw new MachineFault(`${name} does not answer`);
  if (answer.failure) throw new MachineFault(answer.failure);
}
