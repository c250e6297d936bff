import type { Counts } from '../../machine/actor.js';
import { LINE_BYTES } from '../../machine/bytes.js';
import type { Description } from '../../machine/description.js';
import { Cause } from '../../machine/message.js';
import type { Media } from './media.js';

const BITS_PER_BYTE = 8;
const CAUSES = Object.values(Cause);

const COUNTER_FOR_CAUSE: Readonly<Record<Cause, string>> = {
  [Cause.EVICTION]: 'nvmEvictionBytes',
  [Cause.FLUSH]: 'nvmFlushBytes',
  [Cause.NON_TEMPORAL]: 'nvmNonTemporalBytes',
  [Cause.TAGGED]: 'nvmTaggedBytes',
  [Cause.HARDWARE]: 'nvmHardwareBytes',
};

/**
 * The bytes into and out of a bank, and the energy that they cost. The controller names each write's cause, but
 * it is counted here, so that the causes add up to the total even while acknowledgements are in flight.
 */
export class Traffic {
  private readBytes = 0;
  private readonly writeBytesByCause = CAUSES.map(() => 0);

  constructor(private readonly description: Description) {}

  countRead(): void {
    this.readBytes += LINE_BYTES;
  }

  countWrite(cause: Cause): void {
    this.writeBytesByCause[cause] += LINE_BYTES;
  }

  counters(media: Media): Counts {
    const { description, readBytes, writeBytesByCause } = this;
    const writeBytes = writeBytesByCause.reduce((sum, bytes) => sum + bytes);
    const picojoules =
      BITS_PER_BYTE *
      (readBytes * description['nvm.readEnergy'] +
        writeBytes * description['nvm.writeEnergy'] +
        media.counters.mediaReadBytes * description['nvm.mediaReadEnergy'] +
        media.counters.mediaWriteBytes * description['nvm.mediaWriteEnergy']);
    return {
      nvmReadBytes: readBytes,
      nvmWriteBytes: writeBytes,
      ...Object.fromEntries(
        writeBytesByCause.map((bytes, cause) => [COUNTER_FOR_CAUSE[cause as Cause], bytes]),
      ),
      ...media.counters,
      mediaBlocksFirstWritten: media.wear.blocksWritten,
      nvmPicojoules: Math.round(picojoules),
    };
  }
}
