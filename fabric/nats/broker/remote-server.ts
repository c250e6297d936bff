import { connectToBroker } from './connect.js';
import type { Server } from './server.js';

/** A server that is no child of ours shows its death only by closing a connection, so one stays open. */
export async function watchRemoteServer(url: string): Promise<Required<Omit<Server, 'pid'>>> {
  const connection = await connectToBroker(url, 'brownout-watch');
  const death = connection.closed().then(() => `the broker at ${new URL(url).host} closed the connection`);
  return { url, death, stop: (): Promise<void> => connection.close() };
}
