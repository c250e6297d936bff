/** Sorts out the properties that have no effect here: YCSB's files are shared with other programs. */
import { distance } from 'fastest-levenshtein';
import { InputError, nearest, unknownName } from '../../machine/errors.js';
import type { Assignment } from '../../machine/fields.js';

const CORE_WORKLOADS: readonly string[] = [
  'site.ycsb.workloads.CoreWorkload',
  'com.yahoo.ycsb.workloads.CoreWorkload',
];

/** YCSB's own properties that mean nothing here, under the reason why. */
const IGNORED_BECAUSE: Readonly<Record<string, readonly string[]>> = {
  'set the number of threads with --threads': ['threadcount'],
  'every field that is read is verified anyway': ['dataintegrity'],
  'keys and fields are numbered here, not named': ['zeropadding', 'fieldnameprefix', 'readallfieldsbyname'],
  'field lengths are constant, uniform or zipfian here': ['fieldlengthhistogram'],
  'a run loads its data and then runs all its operations at full speed': [
    'dotransactions',
    'maxexecutiontime',
    'target',
  ],
  'there is no database client here': [
    'db',
    'table',
    'columnfamily',
    'basicdb.verbose',
    'basicdb.simulatedelay',
    'basicdb.randomizedelay',
    'core_workload_insertion_retry_limit',
    'core_workload_insertion_retry_interval',
  ],
  "it belongs to YCSB's own measurements": [
    'exporter',
    'exportfile',
    'hdrhistogram.fileoutput',
    'hdrhistogram.output.path',
    'hdrhistogram.percentiles',
    'histogram.buckets',
    'htrace.sampler.classes',
    'htrace.sampler.fraction',
    'htrace.span.receiver.classes',
    'label',
    'latencytrackederrors',
    'measurement.histogram.verbose',
    'measurement.interval',
    'measurement.raw.no_summary',
    'measurement.raw.output_file',
    'measurement.trackjvm',
    'measurementtype',
    'reportlatencyforeacherror',
    'status',
    'status.interval',
    'timeseries.granularity',
  ],
};

/** The warning for a key that is not among `valid`, if it needs one. An unknown key after `-p` is an error. */
export function warningFor({ key, value, origin }: Assignment, valid: readonly string[]): string | undefined {
  const name = key.toLowerCase();
  if (name === 'workload') {
    if (CORE_WORKLOADS.includes(value.trim())) return undefined;
    return `${origin}: there is no workload class "${value.trim()}" here; the core workload runs in its place`;
  }
  const reason = Object.keys(IGNORED_BECAUSE).find((because) => IGNORED_BECAUSE[because].includes(name));
  if (reason !== undefined) return `${origin}: ignoring "${key}": ${reason}`;
  if (origin === '-p') throw new InputError(`${origin}: ${unknownName('property', key, valid)}`);
  const meant = nearest(name, valid);
  const hint = looksLikeTypo(name, meant) ? `; did you mean "${meant}"?` : '';
  return `${origin}: ignoring unknown property "${key}"${hint}`;
}

function looksLikeTypo(name: string, meant: string): boolean {
  return distance(name, meant) <= Math.max(2, meant.length / 5);
}
