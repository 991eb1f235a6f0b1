import type { TurnEnding } from '../run/run.js';

// Several states of the session chart react to an event in the same way. These are their shared actions.

export const personSpoke = ['resetCount', 'saveCount', 'notePerson', 'saveRun', 'dropSent', 'dropAbandoned'] as const;

export const deliver = ['countContinue', 'saveCount', 'noteSent', 'deliver'] as const;

/** A send between two turns starts one, which belongs to the same run as the sender's turn. */
export const deliverAsNewTurn = ['dropAbandoned', 'noteSender', 'saveRun', 'tellRunBegan', ...deliver] as const;

/** The reasons for which a `send` is not delivered even under `idle_max_continues`. */
export const refusals = [
  { guard: 'hostIsClosing', actions: 'reportUnsent' },
  { guard: 'overBudget', actions: 'reportUnsent' },
  { guard: 'repeatsItself', actions: 'reportRepeats' },
] as const;

/** Lets an `opencode run` go on, if one is waiting to hear whether hooks continue. */
export const endIdleWait = ['stopIdleTimer', 'dropHostAwaitsIdle', 'tellIdleDecided'] as const;

export const tellRunEnded = (how: TurnEnding['how'] | 'skipped') => ({ type: 'tellRunEnded', params: how }) as const;
