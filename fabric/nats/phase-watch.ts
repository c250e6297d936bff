import type { brownout as wire } from '#proto';
import type { PhaseEnd } from '../fabric.js';
import type { Faults } from '../faults.js';

/** A step costs far more here than in one process, where instructions that hit count as steps too. */
const STEP_BUDGET_SHARE = 1 / 20;

type Reports = readonly wire.Report[];

export function sum(
  reports: Reports,
  field: 'messagesSent' | 'messagesReceived' | 'steps' | 'progress',
): number {
  return reports.reduce((total, report) => total + report[field], 0);
}

export function latestClock(reports: Reports): number {
  return Math.max(...reports.map(({ now }) => now));
}

/** Tells from one round of polls after another how a phase ends. */
export class PhaseWatch {
  /** What faults have parked until this cycle may now be handled. */
  releaseUpTo = 0;
  private atProgress: Reports;

  /** `eventsReceived` is the coordinator's own count, by actor, as it grows. */
  constructor(
    private previous: Reports,
    private readonly stepBudget: number,
    private readonly faults: Faults,
    private readonly eventsReceived: readonly number[],
  ) {
    this.atProgress = previous;
  }

  /** Whether the last round found nothing under way. */
  get looksStill(): boolean {
    const { previous } = this;
    return (
      sum(previous, 'messagesSent') === sum(previous, 'messagesReceived') &&
      previous.every(
        ({ timerArmed, eventsSent }, id) => !timerArmed && eventsSent === this.eventsReceived[id],
      )
    );
  }

  judge(reports: Reports): PhaseEnd | undefined {
    const { faults } = this;
    const hasStepped = sum(reports, 'steps') !== sum(this.previous, 'steps');
    this.previous = reports;
    // Actors answer at different moments, so one round proves nothing; two with no step between them do.
    const isStill = !hasStepped && this.looksStill;
    const parked = reports.flatMap(({ parkedUntil }) => parkedUntil ?? []);
    // With nothing else to do, time moves on to the end of the first hold.
    this.releaseUpTo = Math.max(latestClock(reports), isStill && parked.length > 0 ? Math.min(...parked) : 0);
    for (const { faultsFiredAt } of reports) faults.hear(faultsFiredAt);
    faults.noticeTime(this.releaseUpTo);
    if (this.releaseUpTo >= faults.powerLossAt) return 'interrupted';
    const end = isStill && parked.length === 0 ? 'quiet' : this.judgeProgress(reports, parked.length > 0);
    return end && Number.isFinite(faults.powerLossAt) ? 'interrupted' : end;
  }

  /** Threads that spin while something is held back are not hanging. */
  private judgeProgress(reports: Reports, isAnyParked: boolean): 'stuck' | undefined {
    const isExcused = isAnyParked || reports.some(({ isPaused }) => isPaused);
    if (isExcused || sum(reports, 'progress') > sum(this.atProgress, 'progress')) this.atProgress = reports;
    const steps = sum(reports, 'steps') - sum(this.atProgress, 'steps');
    return steps > this.stepBudget * STEP_BUDGET_SHARE ? 'stuck' : undefined;
  }
}
