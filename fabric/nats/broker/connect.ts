import { setTimeout as sleep } from 'node:timers/promises';
import { type ConnectionOptions, connect, type NatsConnection } from 'nats';
import { InputError, MachineFault, messageOf } from '../../../machine/errors.js';

const CONNECT_TIMEOUT_MS = 5000;
const RETRY_MS = 250;
const NOT_THERE_YET = [
  'CONNECTION_REFUSED',
  'TIMEOUT',
  'ENOTFOUND',
  'EAI_AGAIN',
  'EHOSTUNREACH',
  'ECONNRESET',
];
const URL_FORMS = 'write nats://host:4222, nats://token@host:4222 or tls://user:password@host:4222';

/** The client drops the scheme and the credentials of a URL without a word, so they go in as options. */
export async function connectToBroker(url: string, name: string): Promise<NatsConnection> {
  const address = parseBrokerUrl(url);
  const options: ConnectionOptions = {
    servers: address.host,
    name,
    ...credentialsOf(address),
    // Without this the client uses TLS only if the server offers it.
    tls: address.protocol === 'tls:' ? {} : undefined,
    // Each attempt to reconnect would empty the outgoing buffer, and report no error.
    reconnect: false,
    timeout: CONNECT_TIMEOUT_MS,
  };
  try {
    return await connect(options);
  } catch (cause) {
    throw new MachineFault(`cannot connect to the broker at ${address.host}: ${explain(cause)}`, { cause });
  }
}

/** For a broker that may still be starting. Wrong credentials will not mend, and fail at once. */
export async function connectPatiently(
  url: string,
  name: string,
  patienceMs: number,
  onWait: (reason: string) => void = () => {},
): Promise<NatsConnection> {
  for (const deadline = performance.now() + patienceMs; ; await sleep(RETRY_MS)) {
    try {
      return await connectToBroker(url, name);
    } catch (error) {
      const code = ((error as Error).cause as { code?: string } | undefined)?.code ?? '';
      if (!NOT_THERE_YET.includes(code) || performance.now() >= deadline) throw error;
      onWait(messageOf(error));
    }
  }
}

export function withoutCredentials(url: string): string {
  const { protocol, host } = parseBrokerUrl(url);
  return `${protocol}//${host}`;
}

/** No message repeats the text, which may hold a password. */
export function parseBrokerUrl(url: string): URL {
  if (!URL.canParse(url)) throw new InputError(`NATS_URL is not a URL; ${URL_FORMS}`);
  const address = new URL(url);
  if (!['nats:', 'tls:'].includes(address.protocol) || address.hostname === '') {
    throw new InputError(`NATS_URL must start with nats:// or tls:// and name a host; ${URL_FORMS}`);
  }
  // A bare "/", "?" or "#" in a password ends the host early, and part of the secret would pass for it.
  if (`${address.pathname}${address.search}${address.hash}`.includes('@')) {
    throw new InputError('NATS_URL has a "/", "?" or "#" in its credentials; write %2F, %3F or %23');
  }
  return address;
}

function credentialsOf({ username, password }: URL): Pick<ConnectionOptions, 'token' | 'user' | 'pass'> {
  if (password !== '') return { user: percentDecoded(username), pass: percentDecoded(password) };
  return username === '' ? {} : { token: percentDecoded(username) };
}

function percentDecoded(credential: string): string {
  try {
    return decodeURIComponent(credential);
  } catch {
    throw new InputError('NATS_URL has a stray "%" in its credentials; write %25');
  }
}

/** The client's own messages for the common failures are bare codes. */
function explain(error: unknown): string {
  switch (error instanceof Error && 'code' in error ? error.code : undefined) {
    case 'CONNECTION_REFUSED':
      return 'connection refused';
    case 'TIMEOUT':
      return `no answer within ${CONNECT_TIMEOUT_MS / 1000} s`;
    case 'AUTHORIZATION_VIOLATION':
      return 'the credentials are wrong or missing';
    case 'SERVER_OPT_NA':
      return 'it does not offer TLS';
    default:
      return messageOf(error);
  }
}
