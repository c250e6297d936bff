/** "SPHT: Scalable Persistent Hardware Transactions", without links, with forward links and with backward links. */
import { LINE_BYTES, WORD_BYTES } from '../../machine/bytes.js';
import { choice, count } from '../../machine/fields.js';
import type { Design, Installation, Mutant, Setup } from '../design.js';
import { DurableStamps } from '../kit/redo/durable-stamps.js';
import {
  FILTER_PROBE,
  filterOption,
  MARKER_PROBE,
  REDO_COUNTERS,
  REDO_OPTIONS,
  REDO_PROBES,
  RedoLayout,
  ROUND_PROBES,
  replayOption,
} from '../kit/redo/layout.js';
import { BY_SORTING } from '../kit/redo/order.js';
import { recoverHeap } from '../kit/redo/recovery.js';
import { type Frontier, Replay } from '../kit/redo/replay.js';
import { StampBoard } from '../kit/redo/stamps.js';
import { drawLogs, drawTrigger, FAMILY } from './family.js';
import { LinkedCommit } from './linked-commit.js';
import {
  BackwardLinks,
  BY_SURVIVING_LINKS,
  ForwardLinks,
  type Links,
  newestLinked,
  withoutGaps,
} from './links.js';
import { MarkerCommit, type Shared } from './marker-commit.js';

const ORDER_HELP = 'how replay finds the next record while the machine runs';

const OPTIONS = {
  ...REDO_OPTIONS,
  replayers: count(1, 'threads that replay the logs, each on a core of its own', { max: 256 }),
  placement: choice(['numa', 'blind'], "whether a replayer writes only its own socket's arena"),
  replay: replayOption,
  order: choice(['links', 'sort'], ORDER_HELP),
  filter: filterOption(false),
};
type Options = typeof OPTIONS;

const MUTANTS: readonly Mutant[] = [
  { id: 'spht-no-wait-preceding', summary: 'the marker is raised without waiting for earlier records' },
  {
    id: 'spht-trust-cached-marker',
    summary: 'a commit returns on seeing a high enough marker, flushed or not',
  },
  {
    id: 'spht-prune-before-writeback',
    summary: 'the logs are pruned while replayed writes are still in the caches',
  },
  { id: 'spht-readers-do-not-wait', summary: 'a read-only transaction returns at once', asPublished: true },
  {
    id: 'spht-stamp-before-stores',
    summary: 'the final stamp is read while stores still wait for their lines',
  },
];
const LINK_READERS: Mutant = {
  id: 'spht-link-readers',
  summary: 'a read-only transaction can be taken for a predecessor',
  asPublished: true,
};

const PROBES = {
  ...REDO_PROBES,
  ...ROUND_PROBES,
  ...FILTER_PROBE,
  ...MARKER_PROBE,
  delegated: 'a writer leaves the marker to a later one',
  'marker-overtaken': 'a writer finds that a later one has raised the marker',
  'reader-after-writer': 'a read-only transaction makes sure that an earlier writer is durable',
};
const LINKED_PROBES = {
  ...PROBES,
  'predecessor-was-pending': "a writer reads its predecessor's stamp from that one's log",
};

function install(setup: Setup<Options>, links?: Links): Installation {
  const { machine, threads, options, mutant } = setup;
  const layout = new RedoLayout(setup, { isLinked: links !== undefined });
  const shared: Shared = {
    board: new StampBoard(machine.addressMap, threads),
    marker: machine.addressMap.reserve(LINE_BYTES, { medium: 'nvm' }),
    marked: new DurableStamps(machine.addressMap, threads),
    mutant,
  };
  const replay = new Replay(machine, layout.copy, layout.rings, {
    threads: Array.from({ length: options.replayers }, (_, replayer) => threads + replayer),
    placement: options.placement,
    filter: options.filter,
    trigger: options.replay,
    prunesBeforeWriteBack: mutant === 'spht-prune-before-writeback',
  });
  const frontier: Frontier = (cpu) => (links ? newestLinked(cpu, shared.board) : shared.marked.bound(cpu));
  const order = links && options.order === 'links' ? withoutGaps(links) : BY_SORTING;
  return {
    ...layout.heapAccess,
    landmarks: { 'the marker': shared.marker },
    session: (thread) =>
      layout.session(thread, replay, (committer) =>
        links ? new LinkedCommit(committer, shared, links) : new MarkerCommit(committer, shared),
      ),
    background: (thread) => replay.serve(thread, frontier, order),
    windDown: (thread) => replay.drain(thread),
    recover: (thread) =>
      recoverHeap(
        thread,
        replay,
        shared.marker,
        mutant === 'spht-recover-by-links' ? BY_SURVIVING_LINKS : BY_SORTING,
      ),
  };
}

function declarations(
  isLinked: boolean,
): Omit<Design<Options>, 'id' | 'summary' | 'options' | 'mutants' | 'install'> {
  return {
    ...FAMILY,
    counters: [...REDO_COUNTERS, 'markerSwaps', 'markerRacesLost'],
    probes: isLinked ? LINKED_PROBES : PROBES,
    backgroundThreads: ({ replayers }) => replayers,
    drawOptions: (random) => ({
      ...drawLogs(random, isLinked ? 512 : 256),
      ...drawTrigger(random),
      replayers: random.pick(1, 1, 2, 3),
      placement: random.pick('numa', 'numa', 'blind'),
      filter: random.pick('true', 'false'),
      order: isLinked ? random.pick('links', 'links', 'links', 'sort') : 'sort',
    }),
  };
}

export const sphtNl: Design<Options> = {
  id: 'spht-nl',
  summary: 'hardware transactions, redo logs in parallel, and one marker that commits a whole group',
  ...declarations(false),
  options: { ...OPTIONS, order: choice(['sort'], ORDER_HELP) },
  mutants: MUTANTS,
  install: (setup) => install(setup),
};

export const sphtFl: Design<Options> = {
  id: 'spht-fl',
  summary: 'SPHT with a link from each record to the next',
  ...declarations(true),
  options: OPTIONS,
  mutants: [
    ...MUTANTS,
    LINK_READERS,
    {
      id: 'spht-recover-by-links',
      summary: 'recovery follows the links, which were never flushed',
      asPublished: true,
    },
  ],
  install: (setup) =>
    install(setup, new ForwardLinks(setup.machine.addressMap.reserve(LINE_BYTES, { medium: 'dram' }))),
};

export const sphtBl: Design<Options> = {
  id: 'spht-bl',
  summary: 'SPHT with a link from each record to the one before, so that replay skips overwritten words',
  ...declarations(true),
  options: { ...OPTIONS, filter: filterOption(true) },
  mutants: [
    ...MUTANTS,
    LINK_READERS,
    { id: 'spht-one-link-word', summary: "a record's link replaces the stamp in its own slot" },
  ],
  install: (setup) =>
    install(setup, new BackwardLinks(setup.mutant === 'spht-one-link-word' ? 0 : WORD_BYTES)),
};
