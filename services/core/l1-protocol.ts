/**
 * The L1's half of MESI. Hits change nothing and are left out: any line that is present can be read, and M and T written.
 * A line that is on its way has no way yet; the victim is chosen when the bytes arrive. A grant always brings
 * the bytes, so an upgrade that loses its copy meanwhile simply becomes a miss.
 *
 * Clean lines are dropped silently, so a recall may find the line absent, or asked for again.
 */
import { Protocol } from '../../machine/protocol.js';

export const L1_PROTOCOL = new Protocol({
  states: {
    I: 'absent',
    S: 'readable; other L1s may hold it too',
    E: 'in this L1 alone, and clean',
    M: 'in this L1 alone, and dirty',
    T: 'written by a hardware transaction; the bytes from before are in the slice',
    IS: 'absent, and asked for to read',
    IM: 'absent, and asked for to write',
    SM: 'readable, and asked for to write',
  },
  events: {
    Load: 'the core wants to read',
    Store: 'the core wants to write',
    Clean: 'clwb',
    Purge: 'clflush or clflushopt',
    TransparentFlush: 'tflush',
    Evict: 'its way is needed, or a non-temporal store passes it by',
    WriteThrough: 'a unit pushes it to its controller',
    WriteBack: 'a unit pushes it to its slice',
    Overwrite: 'a unit has new bytes for all of it',
    DataShared: 'the slice grants reading',
    DataExclusive: 'the slice grants writing',
    DataSpeculative: 'the slice gives back what the hardware transaction spilled',
    Refused: 'the slice grants nothing, or what an aborted transaction spilled',
    Invalidate: 'the slice wants it dropped',
    Downgrade: 'the slice wants the writing to stop',
    SpeculativeStore: 'a hardware transaction writes',
    Commit: 'it commits',
    Abort: 'it aborts',
    Spill: 'it has outgrown the L1',
    EvictRead:
      'the way of a dirty line is needed that it has read, or a unit watches; recalls must still come here',
    DowngradeRead: 'Downgrade finds such a line absent',
  },
  actions: {
    takeBytes: 'the message that follows carries the dirty bytes',
    sendGetShared: 'ask to read',
    sendGetOwned: 'ask to write',
    sendGetBlank: 'ask to write, with no need of the bytes',
    sendClean: 'pass the clwb on',
    sendPurge: 'pass the clflush on',
    sendTransparentFlush: 'pass the tflush on',
    sendSpill: 'hand the speculative bytes over, and stay listed',
    sendPut: 'write back',
    sendWriteBack: 'write back, and stay listed',
    sendWriteThrough: 'write back, with the tag',
    sendInvalidated: 'answer that no copy is left',
    sendDowngraded: 'answer that a shared copy is left',
    install: 'find a way and store the bytes',
    drop: 'free the way',
  },
  transitions: {
    I: {
      Load: ['IS', 'sendGetShared'],
      Store: ['IM', 'sendGetOwned'],
      Overwrite: ['IM', 'sendGetBlank'],
      Clean: ['I', 'sendClean'],
      TransparentFlush: ['I', 'sendTransparentFlush'],
      Purge: ['I', 'sendPurge'],
      Invalidate: ['I', 'sendInvalidated'],
      Downgrade: ['I', 'sendInvalidated'],
      DowngradeRead: ['I', 'sendDowngraded'],
    },
    S: {
      Store: ['SM', 'sendGetOwned'],
      Overwrite: ['SM', 'sendGetBlank'],
      Clean: ['S', 'sendClean'],
      TransparentFlush: ['S', 'sendTransparentFlush'],
      Purge: ['I', 'sendPurge', 'drop'],
      Evict: ['I', 'drop'],
      Invalidate: ['I', 'sendInvalidated', 'drop'],
    },
    E: {
      Store: ['M'],
      SpeculativeStore: ['T'],
      Clean: ['E', 'sendClean'],
      TransparentFlush: ['E', 'sendTransparentFlush'],
      Purge: ['I', 'sendPurge', 'drop'],
      Evict: ['I', 'drop'],
      Invalidate: ['I', 'sendInvalidated', 'drop'],
      Downgrade: ['S', 'sendDowngraded'],
    },
    M: {
      Clean: ['E', 'takeBytes', 'sendClean'],
      TransparentFlush: ['E', 'takeBytes', 'sendTransparentFlush'],
      Purge: ['I', 'takeBytes', 'sendPurge', 'drop'],
      Evict: ['I', 'takeBytes', 'sendPut', 'drop'],
      WriteThrough: ['E', 'takeBytes', 'sendWriteThrough'],
      WriteBack: ['E', 'takeBytes', 'sendWriteBack'],
      Invalidate: ['I', 'takeBytes', 'sendInvalidated', 'drop'],
      Downgrade: ['S', 'takeBytes', 'sendDowngraded'],
      SpeculativeStore: ['T', 'takeBytes', 'sendWriteBack'],
      EvictRead: ['I', 'takeBytes', 'sendWriteBack', 'drop'],
    },
    // Whatever else would take these bytes out of the L1 aborts the transaction first.
    T: {
      Commit: ['M'],
      Abort: ['I', 'drop'],
      TransparentFlush: ['T', 'takeBytes', 'sendTransparentFlush'],
      Spill: ['I', 'takeBytes', 'sendSpill', 'drop'],
    },
    IS: {
      DataShared: ['S', 'install'],
      DataExclusive: ['E', 'install'],
      DataSpeculative: ['T', 'install'],
      Refused: ['I'],
      Invalidate: ['IS', 'sendInvalidated'],
      Downgrade: ['IS', 'sendInvalidated'],
      DowngradeRead: ['IS', 'sendDowngraded'],
    },
    IM: {
      DataExclusive: ['E', 'install'],
      DataSpeculative: ['T', 'install'],
      Refused: ['I'],
      Invalidate: ['IM', 'sendInvalidated'],
      Downgrade: ['IM', 'sendInvalidated'],
      DowngradeRead: ['IM', 'sendDowngraded'],
    },
    SM: {
      Evict: ['IM', 'drop'],
      DataExclusive: ['E', 'install'],
      Refused: ['S'],
      Invalidate: ['IM', 'sendInvalidated', 'drop'],
    },
  },
});

export type L1Action = keyof typeof L1_PROTOCOL.table.actions;
