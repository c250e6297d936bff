/** What is measured to account for a claim that is missed. */
import type { Lab } from '../claim.js';
import {
  cyclesEach,
  each,
  linesWritten,
  listed,
  mean,
  percent,
  ratio,
  throughput,
  told,
} from '../kit/measures.js';
import {
  APPLICATIONS,
  MICRO,
  of,
  over,
  type Variation,
  type WorkloadName,
  withNvmSlowerBy,
  ZIPF,
} from './experiments.js';

/** No page ever leaves a TLB of this size, so there is no consolidation, and each page misses once. */
const WHOLE_HEAP = { options: { tlbSets: 16 } };

function ofSsp(
  lab: Lab,
  counter: string,
  names: readonly WorkloadName[],
  variation?: Variation,
): Promise<string> {
  return listed(names, (name) => of(lab, each(counter), 'ssp', name, variation));
}

function speedUpWithWholeHeap(lab: Lab, name: WorkloadName, variation?: Variation): Promise<number> {
  return ratio(
    of(lab, throughput, 'ssp', name, { ...variation, ...WHOLE_HEAP }),
    of(lab, throughput, 'hw-redo', name, variation),
  );
}

export function ofScaling(lab: Lab): Promise<string> {
  const scaling = (design: string): Promise<number> =>
    mean(
      MICRO.map((name) =>
        ratio(of(lab, throughput, design, name, { threads: 4 }), of(lab, throughput, design, name)),
      ),
    );
  return told`The paper's logs lose ground as threads are added. Here the one that writes most scales best, so 32 banks are
    not the limit. Throughput of four threads against one: ${listed(['ssp', 'hw-undo', 'hw-redo'], scaling)}.`;
}

export function ofWriteSets(lab: Lab): Promise<string> {
  return told`A journal line serves a whole transaction, so the gain grows with the lines that one writes. The paper's trees
    write 5 to 12. Here: ${ofSsp(lab, 'dataWrites', MICRO)}.`;
}

export function ofConsolidation(lab: Lab): Promise<string> {
  const saving = async (name: WorkloadName): Promise<number> =>
    1 - (await ratio(of(lab, linesWritten, 'ssp', name, WHOLE_HEAP), of(lab, linesWritten, 'hw-redo', name)));
  return told`The paper finds consolidation negligible with skewed keys. Here keys are loaded in random order, so the hot
    ones lie in every page, and pages keep leaving the TLB. Lines consolidated for each transaction:
    ${ofSsp(lab, 'consolidationWrites', MICRO)}. With a TLB that holds the whole heap, the saving against hw-redo is
    ${listed(ZIPF, saving, percent)}.`;
}

export function ofLatencies(lab: Lab): Promise<string> {
  const [fast, slow] = [withNvmSlowerBy(1), withNvmSlowerBy(9)];
  const cyclesOn = (design: string): Promise<number> => of(lab, cyclesEach, design, 'BTree-Rand', slow);
  return told`The paper's text does not give the slow end of the axis; nine times is our choice. ssp waits for two writes in
    turn, and hw-redo for three, and both for the same reads, which leaves no room for 1.8x. Cycles of a transaction at
    the slow end: ${listed(['volatile', 'ssp', 'hw-redo'], cyclesOn)}. ssp also pays for TLB misses, and the logs have no
    TLB: one that holds the whole heap gives ${speedUpWithWholeHeap(lab, 'BTree-Rand', fast)}x and
    ${speedUpWithWholeHeap(lab, 'BTree-Rand', slow)}x.`;
}

export function ofTlbMisses(lab: Lab): Promise<string> {
  const cyclesOn = (design: string): Promise<number> => of(lab, cyclesEach, design, 'Vacation');
  return told`Each TLB miss is a walk and a round trip to the controller, and the logs have no TLB. Misses for each
    transaction: ${ofSsp(lab, 'tlbMisses', APPLICATIONS)}. With a TLB that holds the whole heap, throughput against hw-redo is
    ${listed(APPLICATIONS, (name) => speedUpWithWholeHeap(lab, name))}; with the paper's it is
    ${listed(APPLICATIONS, (name) => over(lab, throughput, 'hw-redo', name))}. The paper's Vacation spends most of
    its time on volatile work. Cycles of a transaction in ours: ${listed(['volatile', 'hw-undo'], cyclesOn)}.`;
}

export function ofApplications(lab: Lab): Promise<string> {
  return told`These are our own cache and travel agency. The paper's transactions write 3 lines in 2 pages, and 4 in 3. Lines
    here: ${ofSsp(lab, 'dataWrites', APPLICATIONS)}. Pages: ${ofSsp(lab, 'commitRecords', APPLICATIONS)}. Lines consolidated:
    ${ofSsp(lab, 'consolidationWrites', APPLICATIONS)}.`;
}
