import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join, resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { BROKER } from '../../../fabric/nats/broker/standing-server.js';
import { lockFile } from '../../../fabric/nats/file-lock.js';
import { liveProcess } from '../../../fabric/nats/process-record.js';
import { describeMachine } from '../../../machine/description.js';
import { InputError, MachineFault, messageOf } from '../../../machine/errors.js';
import type { Assignment } from '../../../machine/fields.js';
import { Topology } from '../../../machine/topology.js';
import { commandLine } from '../output/text.js';

const FORMAT_VERSION = 1;
const SERVICE_PATIENCE_MS = 20_000;
const DEFAULT_PATH = '.brownout';
const MANIFEST = 'cluster.json';
const BROKER_URL = 'broker.url';
/** All that a cluster ever puts there. */
const OWN_FILE =
  /^((core|cache|memctl|nvm)-\d+\.(journal|lock|log|pid)|broker\.(conf|log|pid|store|url)|coordinator\.(lock|logbook)|cluster\.json)(\.new|\.\d+)?$/;

const CLUSTER_NAME = /^[A-Za-z0-9][\w-]{0,63}$/;
export const ACTOR_NAME = /^(core|cache|memctl|nvm)-(0|[1-9]\d{0,5})$/;

const manifestSchema = z.object({
  /** Keeps it apart from others on the same broker. */
  name: z.string().regex(CLUSTER_NAME),
  settings: z.record(z.string(), z.string()),
  /** Those that are started from here. Somebody else starts the others. */
  ownActors: z.array(z.string().regex(ACTOR_NAME)),
  ownsBroker: z.boolean(),
});
export type Manifest = z.infer<typeof manifestSchema>;

export function checkClusterName(name: string): string {
  if (!CLUSTER_NAME.test(name))
    throw new InputError(`--name: expected up to 64 letters, digits, "-" and "_", not "${name}"`);
  return name;
}

export interface StateFlags {
  readonly state?: string;
  readonly json?: boolean;
}

/** The files of a cluster that stays up. */
export class StateDirectory {
  readonly path: string;
  /** As the user knows it. */
  readonly name: string;

  constructor(private readonly flags: StateFlags) {
    this.name = flags.state ?? (process.env.BROWNOUT_STATE || DEFAULT_PATH);
    if (this.name === '') throw new InputError('--state: expected a directory');
    this.path = resolve(this.name);
  }

  get logbookPath(): string {
    return join(this.path, 'coordinator.logbook');
  }

  get hasCluster(): boolean {
    return existsSync(join(this.path, MANIFEST));
  }

  /** `docker compose up -d` returns before the coordinator's service has written anything to its volume. */
  async awaitCluster(): Promise<void> {
    const isFreshVolume = (): boolean => existsSync(this.path) && !this.hasCluster;
    const deadline = performance.now() + (process.env.NATS_URL ? SERVICE_PATIENCE_MS : 0);
    while (isFreshVolume() && performance.now() < deadline) await sleep(100);
  }

  /** A command for this cluster, for a person to paste. */
  command(...words: string[]): string {
    return commandLine([...words, ...(this.flags.state === undefined ? [] : ['--state', this.name])]);
  }

  create(): void {
    try {
      mkdirSync(this.path, { recursive: true, mode: 0o700 });
    } catch (error) {
      throw new InputError(`--state: cannot make the directory ${this.name}: ${messageOf(error)}`);
    }
  }

  /** Only one command at a time may drive the cluster. Returns what ends that. */
  async lock(patienceMs = 1000): Promise<() => void> {
    const unlock = await lockFile(join(this.path, 'coordinator.lock'), patienceMs);
    if (unlock === undefined)
      throw new InputError(`another command is driving the cluster in ${this.name}; wait for it, or end it`);
    return unlock;
  }

  readManifest(): Manifest {
    if (!this.hasCluster)
      throw new InputError(`there is no cluster in ${this.name}; start one with: ${this.command('up')}`);
    const path = join(this.path, MANIFEST);
    const found = this.readJson(path);
    const manifest = manifestSchema.safeParse(found).data;
    if (typeof found?.version === 'number' && found.version !== FORMAT_VERSION)
      throw new MachineFault(
        `${path} has format version ${found.version}; this release reads ${FORMAT_VERSION}`,
      );
    if (!manifest || found?.version !== FORMAT_VERSION) throw new MachineFault(`${path} is damaged`);
    return manifest;
  }

  private readJson(path: string): { version?: unknown } | null {
    try {
      return JSON.parse(readFileSync(path, 'utf8'));
    } catch (cause) {
      throw new MachineFault(`${path} is damaged: ${messageOf(cause)}`, { cause });
    }
  }

  writeManifest(manifest: Manifest): void {
    this.write(MANIFEST, `${JSON.stringify({ version: FORMAT_VERSION, ...manifest }, null, 2)}\n`);
  }

  settingsOf({ settings }: Manifest): Assignment[] {
    return Object.entries(settings).map(([key, value]) => ({
      key,
      value,
      origin: `the cluster in ${this.name}`,
    }));
  }

  topologyOf(manifest: Manifest): Topology {
    return new Topology(describeMachine(this.settingsOf(manifest)));
  }

  /** With its credentials. For a broker that is not ours the environment wins, since they may have been changed. */
  brokerUrl({ ownsBroker }: Manifest): string | undefined {
    const path = join(this.path, BROKER_URL);
    return (
      (!ownsBroker && process.env.NATS_URL) ||
      (existsSync(path) ? readFileSync(path, 'utf8').trim() : undefined)
    );
  }

  /** Ours counts only while its process lives: another may have taken its port, and must not be shown the token. */
  reachableUrl(manifest: Manifest): string | undefined {
    const isDead = manifest.ownsBroker && liveProcess(this.path, BROKER) === undefined;
    return isDead ? undefined : this.brokerUrl(manifest);
  }

  writeBrokerUrl(url: string): void {
    this.write(BROKER_URL, `${url}\n`);
  }

  private write(name: string, text: string): void {
    const path = join(this.path, name);
    try {
      writeFileSync(`${path}.new`, text, { mode: 0o600 });
      renameSync(`${path}.new`, path);
    } catch (cause) {
      throw new MachineFault(`cannot write ${path}: ${messageOf(cause)}`, { cause });
    }
  }

  /** The names under which processes have been noted here. The broker is last, since the others end with it. */
  notedProcesses(): string[] {
    const names = this.ownFiles().flatMap((name) => /^(.*)\.pid$/.exec(name)?.[1] ?? []);
    return names.sort((a, b) => Number(a === BROKER) - Number(b === BROKER));
  }

  private ownFiles(): string[] {
    return existsSync(this.path) ? readdirSync(this.path).filter((name) => OWN_FILE.test(name)) : [];
  }

  /** Whatever else the user keeps there stays, and the directory with it. */
  remove(): void {
    for (const name of this.ownFiles()) rmSync(join(this.path, name), { recursive: true, force: true });
    try {
      rmdirSync(this.path);
    } catch {
      // It is not empty, or is a mount point.
    }
  }
}
