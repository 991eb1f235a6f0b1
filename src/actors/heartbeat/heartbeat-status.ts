import { costOn, tokensOn } from '../../machines/heartbeat/ledger.js';
import { contextLimit, dayOf, dueAt } from '../../machines/heartbeat/schedule.js';
import { isoTime } from '../../support/local-time.js';
import { toPlan } from '../../workspace/plan.js';
import type { SettingsReading } from '../../workspace/read-settings.js';
import { toLedger } from '../../workspace/stored-ledger.js';
import type { Heartbeat } from './heartbeat.js';

export type HeartbeatStatus = ReturnType<typeof heartbeatStatus>;

/** Works in any process: one that is not the owner goes by the state file. */
export function heartbeatStatus(heartbeat: Pick<Heartbeat, 'owned' | 'state'>, reading: SettingsReading) {
  const plan = toPlan(reading);
  const { ledger, since } = heartbeat.owned() ?? { ledger: toLedger(heartbeat.state()), since: 0 };
  const now = Date.now();
  const due = plan.on ? dueAt(plan, { ...ledger, waitFrom: ledger.waitFrom ?? now }, since) : Number.POSITIVE_INFINITY;
  const time = (instant: number): string => isoTime(instant, plan.timezone);
  return {
    on: plan.on,
    problems: reading.heartbeatSafe ? undefined : reading.problems,
    next: Number.isFinite(due) ? time(due) : null,
    hours: plan.hours,
    cleanup: plan.policy,
    beats: { sinceCleanup: ledger.count, threshold: plan.maxCount },
    tokens: { sinceCleanup: ledger.tokens, threshold: plan.maxTokens },
    context: {
      tokens: ledger.context ?? null,
      threshold: contextLimit(plan, ledger.window),
      window: ledger.window ?? null,
    },
    today: { tokens: tokensOn(dayOf(plan, now), ledger), budget: plan.budget, cost: costOn(dayOf(plan, now), ledger) },
    failuresInARow: ledger.failures,
    recent: ledger.recent.map((beat) => ({ ...beat, time: time(beat.time) })),
  };
}
