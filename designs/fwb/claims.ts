import type { Claim, Figure, Lab, Paper } from '../claim.js';
import { geomean, type Metric, most, ratio, throughput } from '../kit/measures.js';
import { ofBuffer, ofEnergy, ofInstructions, ofLosses, ofOverheads, ofScans, ofSpeedUps } from './causes.js';
import {
  againstVolatile,
  energy,
  instructions,
  MACHINE,
  MICRO_NAMES,
  of,
  overSoftware,
  SCALE,
  SOFTWARE,
  WHISPER_NAMES,
  WHISPER_THREADS,
} from './experiments.js';
import { RECORD_BYTES } from './layout.js';

function speedUpWith(threads: number, paper: number): Claim {
  return {
    where: '§VI-A, Figure 6',
    kind: 'time',
    subject: `Throughput over the better software log, with ${threads === 1 ? 'one thread' : `${threads} threads`}`,
    figures: [
      {
        name: 'geometric mean',
        paper,
        unit: 'x',
        against: 1,
        measure: (lab) => geomean(MICRO_NAMES.map((name) => overSoftware(lab, { name, threads }))),
      },
    ],
    explain: (lab) => ofSpeedUps(lab, MICRO_NAMES, threads),
  };
}

/** Against `volatile`, for both software logs on every microbenchmark. */
function softwareRatios(lab: Lab, metric: Metric): Promise<number>[] {
  return SOFTWARE.flatMap((design) =>
    MICRO_NAMES.map((name) => againstVolatile(lab, metric, design, { name, threads: 1 })),
  );
}

function meanOfFwb(lab: Lab, metric: Metric): Promise<number> {
  return geomean(MICRO_NAMES.map((name) => againstVolatile(lab, metric, 'fwb', { name, threads: 1 })));
}

function gainOfBuffer(entries: number, paper: number): Figure {
  const withBuffer = (lab: Lab, logBuffer: number): Promise<number> =>
    geomean(
      (['hash', 'hash of strings'] as const).map((name) =>
        of(lab, throughput, 'fwb', { name, threads: 1, options: { logBuffer } }),
      ),
    );
  return {
    name: `${entries} entries`,
    paper,
    unit: 'x',
    against: 1,
    measure: (lab) => ratio(withBuffer(lab, entries), withBuffer(lab, 0)),
  };
}

/** A record must outlast two scans. */
const halfTimeToFill4MiB: Metric = ({ cycles, counters }) =>
  ((2 ** 22 / RECORD_BYTES) * cycles) / (counters.updateRecords + counters.commitRecords) / 2;

async function lossToScans(lab: Lab): Promise<number> {
  const shares = MICRO_NAMES.map((name) =>
    ratio(
      of(lab, throughput, 'fwb', { name, threads: 1 }),
      of(lab, throughput, 'fwb', { name, threads: 1, options: { logSize: '64MiB' } }),
    ),
  );
  return 1 - (await geomean(shares));
}

const CLAIMS: readonly Claim[] = [
  speedUpWith(1, 1.86),
  speedUpWith(8, 1.75),
  {
    where: '§VI-A, Figure 6',
    kind: 'time',
    subject: 'The throughput that a software log loses against `volatile`',
    figures: [
      {
        name: 'the most',
        paper: 0.59,
        unit: '%',
        against: 0,
        measure: (lab) => most(softwareRatios(lab, throughput).map(async (share) => 1 - (await share))),
      },
    ],
    explain: ofLosses,
  },
  {
    where: '§VI-A, Figure 7',
    kind: 'count',
    subject: 'Instructions against `volatile`',
    figures: [
      {
        name: 'software, the most',
        paper: 2.5,
        unit: 'x',
        against: 1,
        measure: (lab) => most(softwareRatios(lab, instructions)),
      },
      { name: 'fwb', paper: 1.3, unit: 'x', against: 1, measure: (lab) => meanOfFwb(lab, instructions) },
    ],
    explain: ofInstructions,
  },
  {
    where: '§VI-A, Figure 8',
    kind: 'count',
    subject: 'The energy of NVM against `volatile`',
    figures: [
      {
        name: 'software, the most',
        paper: 1.62,
        unit: 'x',
        against: 1,
        measure: (lab) => most(softwareRatios(lab, energy)),
      },
      { name: 'fwb', paper: 1.2, unit: 'x', against: 1, measure: (lab) => meanOfFwb(lab, energy) },
    ],
    explain: ofEnergy,
  },
  {
    where: '§VI-A, Figure 11a',
    kind: 'time',
    subject: 'Throughput of the hash table with a log buffer, against none',
    figures: [gainOfBuffer(8, 1.1), gainOfBuffer(15, 1.18)],
    explain: ofBuffer,
  },
  {
    where: '§VI-A, Figure 11b',
    kind: 'time',
    subject:
      'The scan period that a log of 4 MB needs: half the time in which 8 threads that only write would fill it',
    figures: [
      {
        name: 'period',
        paper: 3_000_000,
        unit: 'cycles',
        measure: (lab) =>
          of(lab, halfTimeToFill4MiB, 'fwb', {
            name: 'cached strings',
            threads: 8,
            options: { logSize: '4MiB' },
          }),
      },
    ],
  },
  {
    where: '§VI-A',
    kind: 'time',
    subject: 'The throughput that scans cost, against a log so large that none is due',
    figures: [{ name: 'geometric mean', paper: 0.036, unit: '%', against: 0, measure: lossToScans }],
    explain: ofScans,
  },
  {
    where: '§VI-B, Figure 10',
    kind: 'time',
    subject: 'Throughput over the better software log, on workloads after WHISPER',
    figures: [
      {
        name: 'the most',
        paper: 2.7,
        unit: 'x',
        against: 1,
        measure: (lab) =>
          most(WHISPER_NAMES.map((name) => overSoftware(lab, { name, threads: WHISPER_THREADS }))),
      },
    ],
    explain: (lab) => ofSpeedUps(lab, WHISPER_NAMES, WHISPER_THREADS),
  },
  {
    where: '§VI-B, Figure 10',
    kind: 'time',
    subject: 'Throughput against `volatile` on those',
    figures: [
      {
        name: 'geometric mean',
        paper: 0.73,
        unit: '%',
        against: 1,
        measure: (lab) =>
          geomean(
            WHISPER_NAMES.map((name) =>
              againstVolatile(lab, throughput, 'fwb', { name, threads: WHISPER_THREADS }),
            ),
          ),
      },
    ],
    explain: (lab) => ofOverheads(lab, WHISPER_NAMES, WHISPER_THREADS),
  },
];

export const paper: Paper = {
  id: 'fwb',
  title: 'Steal but No Force: Efficient Hardware Undo+Redo Logging for Persistent Memory Systems',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
