import type { Appointment, Ledger } from './ledger.js';
import type { Plan } from './plan.js';
import { dueAt, nextAfter } from './schedule.js';
import type { Steering } from './steering.js';
import { causesAt } from './steering.js';

/** All that the time of the next beat depends on. */
export interface Timing {
  plan: Plan;
  steering: Steering;
  ledger: Ledger;
  /** When the running heartbeat started. */
  since: number;
}

/** The gaps between a cron's times differ, so its usual period is taken to be the median of this many. */
const SAMPLED_GAPS = 15;
const MOST_BEATS_AHEAD = 1000;
const HOUR = 3_600_000;

/** Gives the time of the next beat, whether a regular one or a wake, or `Infinity` if there will be none. */
export function nextDue(timing: Timing): number {
  const retry = pendingRetry(timing);
  const times = (timing.steering.wakes ?? []).flatMap(({ id, at }) => (retry?.wakes.includes(id) ? [] : [at]));
  const due = Math.min(
    regularDue(timing),
    times.length > 0 ? wakeDue(timing, Math.min(...times)) : Infinity,
    retry?.at ?? Infinity,
  );
  return Math.max(due, timing.ledger.notBefore ?? due);
}

/** Gives the retry that is planned, unless its wakes have been cancelled, or the regular beats turned off, since. */
export function pendingRetry({ ledger: { retry }, steering }: Timing): Ledger['retry'] {
  const isWanted = (retry?.isCronBeat && !steering.off) || steering.wakes?.some(({ id }) => retry?.wakes.includes(id));
  return isWanted ? retry : undefined;
}

/** Says which wakes a beat that starts `now` is for, and whether it is the beat of a rare cron. */
export function appointmentAt(timing: Timing, now: number): Appointment {
  const { plan, steering } = timing;
  const isRare = plan.on && pacedPlan(plan, steering, now).cron !== null && nextAfter(plan)(now) - now > HOUR;
  return {
    wakes: causesAt(steering, now).wakes.map(({ id }) => id),
    isCronBeat: pendingRetry(timing)?.isCronBeat === true || (isRare && regularDue(timing) <= now),
  };
}

/** Gives the time at which a wake for `at` will really come, supposing that the beats before it take no time. */
export function grantedWake(timing: Timing, at: number): number {
  let { ledger, steering } = timing;
  for (let beats = 0; beats < MOST_BEATS_AHEAD; beats++) {
    const wakes = [...(steering.wakes ?? []), { id: '', at, note: '' }];
    const due = nextDue({ ...timing, ledger, steering: { ...steering, wakes } });
    if (due >= at) return due;
    ledger = { ...ledger, lastBeat: due, waitFrom: due, failures: 0, retry: undefined };
    steering = { ...steering, wakes: steering.wakes?.filter((wake) => wake.at > due) };
  }
  return at;
}

/** Gives the plan with the agent's interval in place of the owner's schedule, if the agent has set one. */
export function pacedPlan(plan: Plan, { every }: Steering, now: number): Plan {
  return every ? { ...plan, cron: null, interval: Math.max(every, leastGap(plan, now)) } : plan;
}

/** How close together the agent may bring beats: `heartbeat_min_ms`, else the owner's own interval or the cron's period. */
export function leastGap(plan: Plan, now: number): number {
  if (plan.minGap || !plan.cron) return plan.minGap || plan.interval;
  const after = nextAfter(plan);
  const gaps: number[] = [];
  for (let time = after(now); gaps.length < SAMPLED_GAPS && Number.isFinite(time); time += gaps.at(-1) ?? 0)
    gaps.push(after(time) - time);
  const period = gaps.sort((a, b) => a - b)[Math.floor(gaps.length / 2)] ?? Infinity;
  return Number.isFinite(period) ? period : plan.interval;
}

function regularDue({ plan, steering, ledger, since }: Timing): number {
  return steering.off ? Infinity : dueAt(pacedPlan(plan, steering, ledger.waitFrom ?? since), ledger, since);
}

function wakeDue({ plan, steering, ledger, since }: Timing, at: number): number {
  const gap = leastGap(plan, ledger.waitFrom ?? since);
  const isFirst = ledger.lastBeat === null && ledger.recent.every(({ outcome }) => outcome === 'put off');
  const earliest = isFirst ? at : Math.max(at, dueAt({ ...plan, interval: gap, cron: null }, ledger, since));
  if (!plan.cron || steering.every || steering.off) return earliest;
  // An interval starts anew after a wake, but a cron keeps its times. So a wake that would be too near the cron's next
  // beat becomes part of that beat.
  const next = nextAfter(plan)(earliest - 1);
  return next - earliest < gap ? next : earliest;
}
