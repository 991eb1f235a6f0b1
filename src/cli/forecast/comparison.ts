import { figure } from '../../simulation/assumptions.js';
import { COMPARED_COUNT, daysToCompare, hasThreshold } from '../../simulation/compare.js';
import { MOST_BEATS, MOST_DAYS, type Question, type Totals } from '../../simulation/forecast.js';
import { DAY } from '../../support/spellings/calendar.js';
import { counted } from '../../support/strings.js';

/** What the comparison of the policies assumes, beyond what any forecast does. */
export function comparisonAssumptions({ plan, duration }: Question): string[] {
  return [
    `Assumed for the comparison: ${counted(duration / DAY, 'day')} in which every beat calls the model, with no jobs and no budget.`,
    ...(hasThreshold(plan)
      ? []
      : [
          `Assumed for the comparison: heartbeat_cleanup_count is ${COMPARED_COUNT}. Without a threshold no policy does anything.`,
        ]),
  ];
}

/** Ranks the policies in a sentence, or says why they do not differ. */
export async function verdictOn(all: Totals[], question: Question): Promise<string> {
  const { plan, tokens } = question;
  if (!plan.on) return 'The policies do not differ, since the heartbeat is off.';
  if (all.every(({ cleanups }) => cleanups === 0)) {
    const tellingDays = await daysToCompare(question);
    return tellingDays
      ? `No threshold is reached in this time, so the policies do not differ. Leave out --days, and the comparison takes ${tellingDays}.`
      : `No threshold is reached in the longest forecast, of ${MOST_DAYS} days or ${figure(MOST_BEATS)} beats, so the policies do not differ. Try a lower one, as in --set heartbeat_cleanup_count=6.`;
  }
  if (tokens !== undefined)
    return 'With --tokens a beat costs the same in any session, so no cleanup saves anything. Leave it out to rank the policies.';
  const isPriced = all.every(({ cost }) => cost);
  const spent = (policy: Totals['policy']): number =>
    all.find((totals) => totals.policy === policy)?.[isPriced ? 'cost' : 'tokens'] ?? 0;
  const againstNone = (policy: Totals['policy']): string => {
    const percent = Math.round(100 * (spent(policy) / spent('none') - 1));
    return percent === 0 ? 'as much' : `${Math.abs(percent)}% ${percent < 0 ? 'less' : 'more'}`;
  };
  const ranking = `Against none, new and archive ${isPriced ? 'cost' : 'use'} ${againstNone('new')}, and compact ${againstNone('compact')}.`;
  return isPriced ? ranking : `${ranking} That counts tokens, and leaves out any reads from a cache.`;
}
