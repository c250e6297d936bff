import type { Image, Regions } from '../../../machine/regions.js';
import type { Topology } from '../../../machine/topology.js';

/** Regions that only pass bytes on. A power-up leaves them empty, though not as zeros. */
const TRANSIT_REGIONS = new Set(['write-queue', 'outbox', 'store-buffer', 'last-received']);

function mix(value: number): number {
  const a = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const b = Math.imul(a ^ (a >>> 13), 0xc2b2ae35);
  return b ^ (b >>> 16);
}

function hashText(text: string): number {
  let hash = 0;
  for (let i = 0; i < text.length; i++) hash = mix(hash + text.charCodeAt(i));
  return hash;
}

/**
 * Tells images apart that come from one initial image. Each byte that changes flips its old and its new value
 * into 64 bits, so the cost follows the writes and not the size, and a byte that changes back leaves no trace.
 */
export class ImageHash {
  /** Two lanes for the regions that last, and two for those in transit. */
  private readonly lanes: Int32Array;

  constructor(from?: ImageHash) {
    this.lanes = from?.lanes.slice() ?? new Int32Array(4);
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
      regions.listener = (region, offset, bytes) => {
        if (this.add(topology.nameOf(id), regions, region, offset, bytes)) onChange();
      };
    }
  }

  private add(actor: string, regions: Regions, region: string, offset: number, bytes: Uint8Array): boolean {
    const old = regions.open(region).read(offset, bytes.length);
    const lane = TRANSIT_REGIONS.has(region) ? 2 : 0;
    const place = hashText(actor) ^ mix(hashText(region) + Math.floor(offset / 2 ** 32));
    let changed = false;
    for (let i = 0; i < bytes.length; i++) {
      if (old[i] === bytes[i]) continue;
      const first = mix(place + offset + i);
      const second = mix(~place ^ mix(offset + i));
      this.lanes[lane] ^= mix(first + old[i]) ^ mix(first + bytes[i]);
      this.lanes[lane + 1] ^= mix(second ^ old[i]) ^ mix(second ^ bytes[i]);
      changed = true;
    }
    return changed;
  }
}
