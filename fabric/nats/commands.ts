/** One command to one actor, from whoever has a connection. */
import { ErrorCode, type NatsConnection, type NatsError } from 'nats';
import { brownout as wire } from '#proto';
import { encodePacket, subjectOf } from './links.js';

/** An actor answers between two turns, in milliseconds, unless the host is very busy. */
const DESCRIBE_TIMEOUT_MS = 2000;

/** `gone`: the broker knows of no such subscriber. `silent`: it does, or has itself gone. */
export type Absence = 'gone' | 'silent';

export async function sendCommand(
  connection: NatsConnection,
  cluster: string,
  actor: string,
  command: wire.Command.$Properties,
  timeout: number,
): Promise<wire.Report | Absence> {
  try {
    const answer = await connection.request(subjectOf(cluster, actor), encodePacket({ command }), {
      timeout,
    });
    return wire.Report.decode(new Uint8Array(answer.data));
  } catch (error) {
    return (error as NatsError).code === ErrorCode.NoResponders ? 'gone' : 'silent';
  }
}

export async function describeActor(
  connection: NatsConnection,
  cluster: string,
  actor: string,
): Promise<wire.Presence.$Properties | Absence> {
  const report = await sendCommand(connection, cluster, actor, { describe: {} }, DESCRIBE_TIMEOUT_MS);
  return typeof report === 'string' ? report : (report.presence ?? 'silent');
}
