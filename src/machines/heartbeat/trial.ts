import type { Ledger } from './ledger.js';

/** After this many turns in a row have failed, the fault may be in the session: a message that the provider refuses. */
const FAILURES_BEFORE_TRIAL = 3;

export function needsTrial({ turnFailures = 0, former, session }: Ledger): boolean {
  return turnFailures >= FAILURES_BEFORE_TRIAL && session !== null && !former;
}

/** Moves the beats to the `fresh` session, and keeps the old one in the ledger to go back to. */
export function withTrial(ledger: Ledger, fresh: string): Ledger {
  const { session, count, tokens, context, opening } = ledger;
  return {
    ...ledger,
    ...{ session: fresh, count: 0, tokens: 0, context: undefined, opening: undefined },
    former: { session, count, tokens, context, opening },
  };
}

/**
 * Goes back to the old session. If the fresh one got no response, it is deleted, and another is tried after one more
 * failure.
 */
export function withTrialUndone(ledger: Ledger): Ledger {
  const turnFailures = ledger.tokens === 0 ? FAILURES_BEFORE_TRIAL - 1 : 0;
  return { ...ledger, context: undefined, opening: undefined, ...ledger.former, former: undefined, turnFailures };
}
