import type { Image, Region } from '../../../machine/regions.js';
import { PAGE_BYTES } from '../../../machine/sparse-bytes.js';
import type { Topology } from '../../../machine/topology.js';

/** Regions that only pass bytes on. A power-up leaves them empty, though not as zeros. */
const TRANSIT_REGIONS = new Set(['write-queue', 'outbox', 'store-buffer', 'last-received']);

function mix(value: number): number {
  const a = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return b ^ (b >>> 16);
}

const hashesOfNames = new Map<string, number>();

function hashName(name: string): number {
  let hash = hashesOfNames.get(name);
  if (hash !== undefined) return hash;
  hash = 0;
  for (let i = 0; i < name.length; i++) hash = mix(hash + name.charCodeAt(i));
  hashesOfNames.set(name, hash);
  return hash;
}

/**
 * Tells images apart that come from one initial image. Each byte that changes flips its old and its new value
 * into 64 bits, so the cost follows the writes and not the size, and a byte that changes back leaves no trace.
 */
export class ImageHash {
  /** Two lanes for the regions that last, and two for those in transit. */
  private readonly lanes: number[];

  constructor(from?: ImageHash) {
    this.lanes = from?.lanes.slice() ?? [0, 0, 0, 0];
  }

  get whole(): string {
    return this.lanes.join();
  }

  /** All that matters once the hardware has powered up. */
  get lasting(): string {
    return `${this.lanes[0]},${this.lanes[1]}`;
  }

  follow(image: Image, topology: Topology, onChange: () => void): void {
    for (const [id, regions] of image.entries()) {
      const actor = hashName(topology.nameOf(id));
      regions.listener = (region, offset, bytes) => {
        if (this.add(actor, region, offset, bytes)) onChange();
      };
    }
  }

  private add(actor: number, { name, contents }: Region, offset: number, bytes: Uint8Array): boolean {
    const lane = TRANSIT_REGIONS.has(name) ? 2 : 0;
    const place = actor ^ mix((hashName(name) + Math.floor(offset / 2 ** 32)) | 0);
    let page = contents.pageAt(offset);
    let changed = false;
    for (let i = 0; i < bytes.length; i++) {
      const at = (offset + i) | 0;
      if ((at & (PAGE_BYTES - 1)) === 0) page = contents.pageAt(offset + i);
      const old = page[at & (PAGE_BYTES - 1)];
      if (old === bytes[i]) continue;
      const first = mix((place + at) | 0);
      const second = mix(~place ^ mix(at));
      this.lanes[lane] ^= mix((first + old) | 0) ^ mix((first + bytes[i]) | 0);
      this.lanes[lane + 1] ^= mix(second ^ old) ^ mix(second ^ bytes[i]);
      changed = true;
    }
    return changed;
  }
}
