import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { findServer } from '../../fabric/nats/broker/find-server.js';
import { BIN } from '../support/cli.js';
import { scratchDirectory } from '../support/files.js';
import { describeWithHosts, newHost } from '../support/hosts.js';
import { waitUntil } from '../support/processes.js';
import { workBegins } from '../support/standing.js';

describeWithHosts('actors on two hosts', () => {
  it('start one by one against a shared broker, and recover from the loss of one host', {
    tags: 'long',
  }, async () => {
    const [near, far] = [await newHost(), await newHost()];
    near.sh(
      `ip link add near type veth peer name far netns ${far.pid} && ip addr add 10.9.0.1/24 dev near && ip link set near up`,
    );
    far.sh('ip addr add 10.9.0.2/24 dev far && ip link set far up');
    const configuration = join(scratchDirectory(), 'nats.conf');
    writeFileSync(configuration, 'listen: "10.9.0.1:4222"\nauthorization { user: lab, password: "p@ss" }');
    near.start([findServer(process.env), '--config', configuration]);

    const env = { ...process.env, NATS_URL: 'nats://lab:p%40ss@10.9.0.1:4222', BROWNOUT_LOG: 'debug' };
    const commandOn = (host, cwd) => (words) =>
      host.start([process.execPath, BIN, ...words.split(' ')], { cwd, env });
    const [here, there] = [near, far].map((host) => commandOn(host, scratchDirectory()));
    const startMemory = () => ['memctl-0', 'nvm-0'].map((name) => there(`actor ${name} --name lab`));
    for (const name of ['core-0', 'core-1', 'cache-0']) here(`actor ${name} --name lab`);
    const memory = startMemory();
    await waitUntil(
      async () => (await there('health nvm-0 --name lab').ended).status === 0,
      'the far host answers',
      60_000,
    );
    await here('up --name lab --actors none --set cores=2 --set slices=1 --set controllers=1 --set banks=1')
      .ended;

    const planned = await here('run --attach --design undo --power-loss-after 10 --json').ended;
    expect(JSON.parse(planned.stdout)).toMatchObject({ verdict: 'ok', powerLoss: { killed: 0 } });

    const running = here('run --attach --transactions 1000000');
    await workBegins(running);
    await here('kill memctl-0 nvm-0').ended;
    await Promise.all(memory.map(({ ended }) => ended));
    expect(await running.ended).toMatchObject({
      status: 3,
      stderr: expect.stringMatching(/error: .*(memctl|nvm)-0/),
    });
    const recovery = here('recover --json');
    await waitUntil(
      () => recovery.output.stderr.includes('waiting for memctl-0, nvm-0'),
      'recover names them',
      60_000,
    );
    startMemory();
    expect(JSON.parse((await recovery.ended).stdout)).toMatchObject({ design: 'lad', verdict: 'ok' });
  });
});
