import { nextMidnight, nextTime } from '../../support/spellings/when.js';
import type { Reserve } from '../job/reserve.js';
import type { Ledger } from './ledger.js';
import type { Plan } from './plan.js';
import { eatsIntoReserve, isWithinHours, spentBudget } from './schedule.js';
import { causesAt, isPaused, type Steering } from './steering.js';

/** All that decides whether a beat may start. */
export interface BeatSituation {
  now: number;
  /** The time of the next beat, by its schedule, the wakes and the back-off. */
  due: number;
  plan: Plan;
  ledger: Ledger;
  steering: Steering;
  reserve?: Reserve;
  ownBusy?: boolean;
  othersBusy?: boolean;
  jobIsRunning?: boolean;
}

export interface Wait<Cause extends string> {
  cause: Cause;
  /** The cause in the words of a record. */
  reason: string;
  /** When the cause ends by itself, which may be `Infinity`. It is left out where nobody can tell. */
  until?: number;
}

export type BeatWaitCause = keyof typeof CAUSES;

/** Each cause for which a beat waits, in the order in which the chart asks for them. */
const CAUSES = {
  wrongSetting: ({ plan }) => plan.broken && { reason: 'a setting is wrong', until: Infinity },
  off: ({ plan }) => !plan.on && { reason: 'the heartbeat is off', until: Infinity },
  paused: ({ steering, now }) =>
    isPaused(steering, now) && { reason: 'the heartbeat is paused', until: steering.pause?.until ?? Infinity },
  offByAgent: ({ steering: { off, wakes } }) =>
    off && !wakes?.length && { reason: 'the agent has turned the beats off', until: Infinity },
  notDue: ({ now, due }) => now < due && { reason: 'no beat is due', until: due },
  hours: ({ plan, now }) =>
    !isWithinHours(plan, now) && { reason: 'outside heartbeat_hours', until: nextStartOfHours(plan, now) },
  budget({ plan, ledger, now }) {
    const reason = spentBudget(plan, ledger, now);
    return reason !== undefined && { reason, until: nextMidnight(now, plan.timezone) };
  },
  // A wake has its time just as a job does, so only a regular beat must leave the jobs' reserve.
  reserve: ({ plan, ledger, now, steering, reserve }) =>
    causesAt(steering, now).wakes.length === 0 &&
    eatsIntoReserve({ plan, ledger, now }, nextRequestOf(ledger), reserve) && {
      reason: "the rest of today's budget is kept for the jobs",
      until: nextMidnight(now, plan.timezone),
    },
  busy: ({ plan, ownBusy, othersBusy, jobIsRunning }) =>
    (ownBusy || jobIsRunning || (plan.skipActive && othersBusy)) && { reason: 'a session is busy' },
  ownSessionBusy: ({ ownBusy }) => ownBusy && { reason: 'the heartbeat session is busy' },
} satisfies Record<string, (situation: BeatSituation) => Omit<Wait<string>, 'cause'> | false | undefined>;

/** The causes for which a beat that the owner asks for is refused. It passes over the others. */
export const REFUSALS: BeatWaitCause[] = ['wrongSetting', 'budget', 'ownSessionBusy'];

/**
 * Says why no beat starts now: the first of `causes` that holds. The chart's guards, the check before each request,
 * `status`, the agent's tools and the inspector all ask here.
 */
export function whyBeatWaits(
  situation: BeatSituation,
  causes = Object.keys(CAUSES) as BeatWaitCause[],
): Wait<BeatWaitCause> | undefined {
  for (const cause of causes) {
    const wait = CAUSES[cause](situation);
    if (wait) return { cause, ...wait };
  }
  return undefined;
}

/** The heartbeat's next request is expected to be as large as its last one. */
function nextRequestOf({ context, opening, price }: Ledger): Reserve {
  const tokens = context ?? opening ?? 0;
  return { tokens, cost: (tokens * (price?.input ?? 0)) / 1e6 };
}

function nextStartOfHours({ hours, timezone }: Plan, now: number): number {
  const [hour, minute] = (hours ?? '').split(':').map((part) => Number.parseInt(part, 10));
  return nextTime({ kind: 'cron', cron: `${minute} ${hour} * * *` }, now, timezone);
}
