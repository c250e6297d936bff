import type { Claim, Figure, Lab, Paper } from '../claim.js';
import {
  each,
  geomean,
  linesWritten,
  listed,
  type Metric,
  mean,
  ratio,
  throughput,
  told,
} from '../kit/measures.js';
import {
  MACHINE,
  of,
  SCALE,
  SECOND_PASS,
  type System,
  speedUp,
  WORKLOAD_NAMES,
  type WorkloadName,
} from './experiments.js';

/** At the banks, and so after the write queue has merged what it can. */
const overhead: Metric = (run) => linesWritten(run) - each('dataWrites')(run);

function gain(system: System, baseline: System, paper: number, names: readonly WorkloadName[]): Figure {
  return {
    name: `${system} / ${baseline}`,
    paper,
    unit: 'x',
    against: 1,
    measure: (lab) => geomean(names.map((name) => speedUp(lab, system, baseline, name))),
  };
}

function overheadAgainstSsp(lab: Lab): Promise<number> {
  return mean(
    WORKLOAD_NAMES.map((name) => ratio(of(lab, overhead, 'ehou', name), of(lab, overhead, 'ssp', name))),
  );
}

function byWorkload(lab: Lab, metric: Metric, system: System): Promise<string> {
  return listed(WORKLOAD_NAMES, (name) => of(lab, metric, system, name));
}

function ofOverheads(lab: Lab): Promise<string> {
  return told`A committed mapping goes to the table when its line is written again, so lazy persisting saves only the last
    write of each line, and SSP too copies nothing for lines that it writes often. Lines that a transaction writes:
    ${byWorkload(lab, each('dataWrites'), 'ehou')}. What ehou adds: ${byWorkload(lab, overhead, 'ehou')}. What ssp adds:
    ${byWorkload(lab, overhead, 'ssp')}.`;
}

function ofThroughput(
  system: System,
  baseline: System,
  names = WORKLOAD_NAMES,
): (lab: Lab) => Promise<string> {
  const written = each('nvmWriteBytes');
  return (lab) =>
    told`By workload: ${listed(names, (name) => speedUp(lab, system, baseline, name))}. Eight banks finish a write every 75 cycles
      at best, so throughput mostly follows the bytes that ${baseline} writes, against ${system}:
      ${listed(names, (name) => ratio(of(lab, written, baseline, name), of(lab, written, system, name)))}.`;
}

function ofStreaming(lab: Lab): Promise<string> {
  const later = (metric: Metric, system: System): Promise<number> =>
    of(lab, metric, system, 'ArrayStrm', SECOND_PASS);
  return told`${ofThroughput('ehou', 'ssp', ['ArrayStrm'])(lab)} That is the first pass over the array, in which ehou writes no
    mapping. In the second it writes ${later(each('aitWrites'), 'ehou')} for ${later(each('dataWrites'), 'ehou')} lines, and the
    figure is ${ratio(later(throughput, 'ehou'), later(throughput, 'ssp'))}x. The paper does not say how long its runs are.`;
}

function throughputClaim(
  where: string,
  subject: string,
  system: System,
  baseline: System,
  paper: number,
  names = WORKLOAD_NAMES,
): Claim {
  return {
    where,
    kind: 'time',
    subject,
    figures: [gain(system, baseline, paper, names)],
    explain: ofThroughput(system, baseline, names),
  };
}

const CLAIMS: readonly Claim[] = [
  {
    where: '§IV-B, Figure 6',
    kind: 'count',
    subject: 'Writes to NVM that no program asked for: the share that `ehou` saves against `ssp`',
    figures: [
      {
        name: 'mean',
        paper: 0.556,
        unit: '%',
        against: 0,
        measure: async (lab) => 1 - (await overheadAgainstSsp(lab)),
      },
    ],
    explain: ofOverheads,
  },
  throughputClaim('§IV-C, Figure 7', 'Throughput against `ssp`, as a geometric mean', 'ehou', 'ssp', 1.24),
  throughputClaim('§IV-C, Figure 7', 'The same against a redo log with a DRAM cache', 'ehou', 'redu', 1.412),
  throughputClaim('§IV-C', 'Throughput against that log, streaming over an array', 'ehou', 'redu', 1.831, [
    'ArrayStrm',
  ]),
  {
    ...throughputClaim('§IV-C', 'The same against `ssp`', 'ehou', 'ssp', 1.707, ['ArrayStrm']),
    explain: ofStreaming,
  },
  {
    where: '§IV-C',
    kind: 'time',
    subject: 'Throughput of `ssp` against that log, as a geometric mean',
    figures: [{ ...gain('ssp', 'redu', 1, WORKLOAD_NAMES), bound: 'at least' }],
    explain: ofThroughput('ssp', 'redu'),
  },
  {
    where: '§IV-B',
    kind: 'count',
    subject: 'Lines read from overflow logs, against those that `ssp` reads to consolidate pages',
    figures: [
      {
        name: 'all workloads',
        paper: 1,
        unit: 'x',
        bound: 'at most',
        measure: (lab) =>
          ratio(
            mean(WORKLOAD_NAMES.map((name) => of(lab, each('overflowLogReads'), 'ehou', name))),
            mean(WORKLOAD_NAMES.map((name) => of(lab, each('consolidationWrites'), 'ssp', name))),
          ),
      },
    ],
  },
];

export const paper: Paper = {
  id: 'ehou',
  title: 'Efficient Hardware-assisted Out-place Update for Persistent Memory',
  machines: [MACHINE],
  scale: SCALE,
  claims: CLAIMS,
};
