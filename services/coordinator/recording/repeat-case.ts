/** Runs the one case of a recorded violation, and gives its result the shape of a run's. */
import { ListedSchedule, parseDecisions } from '../../../machine/listed-schedule.js';
import { Topology } from '../../../machine/topology.js';
import { tellDesignCase } from '../exploration/design-story.js';
import { designSubject, experimentFor } from '../exploration/design-subject.js';
import { Path } from '../exploration/reach.js';
import type { CasePath } from '../exploration/result.js';
import type { Subject } from '../exploration/subject.js';
import { type Failure, Trial } from '../exploration/trial.js';
import { withCoresFor } from '../input/run-request.js';
import { tellProgramCase } from '../programs/program-story.js';
import { PreparedProgram } from '../programs/program-subject.js';
import type { UserProgram } from '../programs/user-program.js';
import { Watchdog } from '../programs/watchdog.js';
import type { Run } from '../run-result.js';
import type { RecordedDesignCase, RecordedProgramCase } from './recording.js';
import type { TurnWatcher } from './trail.js';
import { WorkMeter } from './work-meter.js';

export interface CaseRun extends Run {
  readonly story: readonly string[];
}

export interface Repetition {
  readonly watch: TurnWatcher;
  /** The shell command that its violations give. */
  readonly replay: string;
}

interface Case {
  readonly heading: Pick<Run, 'design' | 'mutant' | 'workload' | 'seed' | 'threads' | 'machine'>;
  readonly subject: Subject;
  readonly tell: (failure: Failure) => { failure: Failure; story: string[] };
}

function repeat({ heading, subject, tell }: Case, path: CasePath, { watch, replay }: Repetition): CaseRun {
  const decisions = parseDecisions(path.schedule, new Topology(heading.machine));
  const meter = new WorkMeter(heading.threads, watch);
  const trial = new Trial(
    subject,
    new Path(path.crashTurns),
    (boot) => meter.around(new ListedSchedule(decisions, boot)),
    meter,
  );
  const failure = trial.run();
  const measures = meter.measures();
  const told = failure && tell(failure);
  return {
    ...heading,
    fabric: 'local',
    verdict: told ? 'violation' : 'ok',
    ...measures,
    // The case stops at its violation, so it has no final keys and values.
    digest: '',
    probes: trial.probes.counts,
    violations: told?.failure.findings.map((finding) => ({ ...finding, replay })) ?? [],
    story: told?.story ?? [],
  };
}

export function repeatRecordedDesign(recorded: RecordedDesignCase, repetition: Repetition): CaseRun {
  const { spec, workloadName: workload } = recorded;
  const experiment = experimentFor(spec);
  const { design, mutant, seed, threads } = experiment.job;
  const designCase: Case = {
    heading: { design: design.id, mutant, workload, seed, threads, machine: experiment.description },
    subject: designSubject(experiment),
    tell: (failure) => ({ failure, story: tellDesignCase({ spec, failure }) }),
  };
  return repeat(designCase, recorded, repetition);
}

export function repeatRecordedProgram(
  recorded: RecordedProgramCase,
  program: UserProgram,
  repetition: Repetition,
): CaseRun {
  const { file, seed, idleThreads: idle } = recorded;
  const threads = program.threads.length;
  return new Watchdog(file).guard(() => {
    const prepared = new PreparedProgram(program, withCoresFor(threads, recorded.settings, file));
    const programCase: Case = {
      heading: { design: 'none', workload: file, seed, threads, machine: prepared.descriptionFor(seed) },
      subject: prepared.subjectFor(seed, idle),
      tell: (failure) => tellProgramCase(prepared, { seed, idle, failure }),
    };
    return repeat(programCase, recorded, repetition);
  });
}
