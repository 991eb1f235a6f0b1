import type { BeatRecord, Ledger } from '../../machines/heartbeat/ledger.js';
import type { Plan } from '../../machines/heartbeat/plan.js';
import { oneLine } from '../../support/strings.js';
import type { Log } from '../../workspace/log.js';

/** The log sends each of the heartbeat's alerts once, however often it is raised. */

type Alerts = Pick<Log, 'raise' | 'clear'>;

export function describeOutcome({ outcome, reason }: Pick<BeatRecord, 'outcome' | 'reason'>): string {
  return reason ? `${outcome}: ${reason}` : outcome;
}

export function tellFailures(log: Alerts, { failures, lastBeat }: Ledger, { time, outcome, reason }: BeatRecord): void {
  // If the beat was never sent, its cause has had an alert of its own.
  const failure =
    (lastBeat ?? 0) >= time ? `failed: ${reason}` : 'could not start. `opencode-evolve status` has the cause.';
  const last =
    outcome === 'timeout'
      ? `ran into heartbeat_timeout${reason ? `, waiting for the provider: ${reason}` : '.'}`
      : failure;
  log.raise(
    'beats',
    `${failures} beats in a row have gone wrong. The last ${last}\nThey go on, further apart. \`opencode-evolve beat\` tries one now.`,
  );
}

/** Says that a wake or a cron's beat has failed for the last time. `notes` are those of its wakes. */
export function tellBeatGivenUp(log: Alerts, attempt: BeatRecord, notes: string[]): void {
  const what =
    notes.length > 0
      ? `The beat for ${notes.map((note) => JSON.stringify(oneLine(note))).join(', ')}`
      : 'The scheduled beat';
  log.raise(
    'beat given up',
    `${what} is not tried again. Its last attempt ended as ${describeOutcome(attempt)}\n\`opencode-evolve beat\` beats now.`,
    String(attempt.time),
  );
}

export function tellRecovery(log: Alerts): void {
  log.clear('beats', 'Beats work again.');
}

export function tellBudget(log: Alerts, plan: Plan, { day, dayTokens, dayCost = 0 }: Ledger): void {
  const spent =
    dayTokens >= (plan.budget ?? Infinity)
      ? `heartbeat_daily_tokens is spent: ${dayTokens} of ${plan.budget}`
      : `heartbeat_daily_cost is spent: ${Number(dayCost.toPrecision(4))} of ${plan.costBudget}`;
  log.raise(
    'budget',
    `Today's ${spent}. Beats and jobs go on tomorrow, or when you raise it.`,
    `${day} ${plan.budget} ${plan.costBudget}`,
  );
}

export function tellFreshSession(log: Alerts, { session, former }: Ledger): void {
  log.raise(
    'fresh session',
    `Beats kept failing in the session ${former?.session} and work in a fresh one, ${session}, where they go on. The old one is still in opencode's list.`,
    session ?? '',
  );
}
