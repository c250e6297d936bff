import { statSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { brownout as wire } from '#proto';
import { BootedActor } from '../../fabric/nats/booted-actor.js';
import { Journal } from '../../fabric/nats/journal.js';
import { Kind } from '../../machine/message.js';
import { assemble } from '../../services/coordinator/assembly.js';
import { scratchFile } from '../support/files.js';
import { experimentOf } from '../support/runs.js';

/** A bank in epoch 2, and a way to hand it frames of writes from a controller. */
function bank() {
  const path = scratchFile('nvm-0.journal');
  const journal = new Journal(path);
  onTestFinished(() => journal.close());
  journal.takeEpoch(2);
  const blueprint = assemble(experimentOf({}).experiment, 1);
  const sent = [];
  const publish = (to, packet) =>
    sent.push({ to, frame: wire.Packet.decode(packet).frame, journalBytes: statSync(path).size });
  const actor = new BootedActor('nvm-0', blueprint, journal, publish);
  const write = { kind: Kind.BANK_WRITE, line: 2 ** 14, data: new Uint8Array(64).fill(1), time: 1000 };
  const from = blueprint.machine.topology.controllers[0];
  const give = (sequence, writes, epoch = 2) =>
    actor.receive({ epoch, from, sequence, messages: Array(writes).fill(write) });
  return { actor, give, sent, path };
}

it('journals a turn before it answers, and answers in one frame', () => {
  const { actor, give, sent, path } = bank();
  const before = statSync(path).size;
  give(1, 2);
  give(2, 1);
  actor.endTurn();
  expect(sent).toMatchObject([
    { to: 'memctl-0', frame: { epoch: 2, sequence: 1 }, journalBytes: statSync(path).size },
  ]);
  expect(sent[0].journalBytes).toBeGreaterThan(before + 3 * 64);
  // The clock jumps to the arrival, and on to each timer: three writes of 600 cycles, and the link's 4.
  expect(sent[0].frame.messages.map(({ time }) => time)).toEqual([1604, 2204, 2804]);
});

it('refuses a frame from an earlier epoch, one that comes twice, and one that makes no sense', () => {
  const { actor, give, sent } = bank();
  expect(give(7, 1, 1)).toBe('stale');
  expect(actor.receive({ epoch: 2, from: 99, sequence: 1, messages: [] })).toBe('malformed');
  const short = { kind: Kind.BANK_WRITE, line: 2 ** 14, data: new Uint8Array(3), time: 1 };
  expect(actor.receive({ epoch: 2, from: 0, sequence: 1, messages: [short] })).toBe('malformed');
  actor.endTurn();
  expect(sent).toEqual([]);
  expect([give(1, 1), give(1, 1)]).toEqual([undefined, 'stale']);
});

it('notices a lost frame by the gap, or by the next heartbeat', () => {
  const { give } = bank();
  give(1, 1);
  give(1, 0);
  expect(() => give(3, 1)).toThrow('a frame from memctl-0 was lost');
  expect(() => give(2, 0)).toThrow('a frame from memctl-0 was lost');
});

it('repeats its last number in a heartbeat', () => {
  const { actor, give, sent } = bank();
  give(1, 1);
  actor.endTurn();
  actor.report({ heartbeat: true });
  expect(sent[1].frame).toMatchObject({ sequence: 1, messages: [] });
});
