import type { HeartbeatContext } from '../../machines/heartbeat/setup.js';
import { HEARTBEAT_RUN } from '../../machines/run/run.js';
import { ownerCommand } from '../../support/owner-command.js';
import { oneLine } from '../../support/strings.js';
import { describeOutcome, tellTrouble } from '../run/attempts.js';
import type { Services } from '../services.js';

export function tellFailures(services: Services, { ledger, attempt }: HeartbeatContext): void {
  const { time, outcome, reason } = attempt;
  // If the beat was never sent, its cause has had an alert of its own.
  const failure =
    (ledger.lastBeat ?? 0) >= time ? `failed: ${reason}` : `could not start. ${ownerCommand('status')} has the cause.`;
  const timeout = `ran into heartbeat_timeout${reason ? `, waiting for the provider: ${reason}` : '.'}`;
  const message = `${ledger.failures} beats in a row have gone wrong. The last ${outcome === 'timeout' ? timeout : failure}`;
  tellTrouble(services, HEARTBEAT_RUN, `${message}\nThey go on, further apart.`);
}

/** Says that a wake or a cron's beat has failed for the last time, and quotes the notes of its wakes. */
export function tellGivenUp({ workspace }: Services, { appointment, attempt }: HeartbeatContext): void {
  const wakes = workspace.orElse('read the steering', () => workspace.steering.read().wakes, undefined) ?? [];
  const notes = wakes.flatMap(({ id, note }) =>
    appointment.wakes.includes(id) ? [JSON.stringify(oneLine(note))] : [],
  );
  const what = notes.length > 0 ? `The beat for ${notes.join(', ')}` : 'The scheduled beat';
  workspace.log.alert(
    `${what} is not tried again. Its last attempt ended as ${describeOutcome(attempt)}\n${ownerCommand('beat')} beats now.`,
    { topic: 'beat given up', instance: String(attempt.time) },
  );
}

export function tellBudget({ workspace }: Services, { plan, ledger }: HeartbeatContext): void {
  const { day, dayTokens, dayCost = 0 } = ledger;
  const spent =
    dayTokens >= (plan.budget ?? Infinity)
      ? `heartbeat_daily_tokens is spent: ${dayTokens} of ${plan.budget}`
      : `heartbeat_daily_cost is spent: ${Number(dayCost.toPrecision(4))} of ${plan.costBudget}`;
  workspace.log.alert(`Today's ${spent}. Beats and jobs go on tomorrow, or when you raise it.`, {
    topic: 'budget',
    instance: `${day} ${plan.budget} ${plan.costBudget}`,
  });
}

export function tellFreshSession({ workspace }: Services, { ledger: { session, former } }: HeartbeatContext): void {
  workspace.log.alert(
    `Beats kept failing in the session ${former?.session} and work in a fresh one, ${session}, where they go on. The old one is still in opencode's list.`,
    { topic: 'fresh session', instance: session ?? '' },
  );
}
