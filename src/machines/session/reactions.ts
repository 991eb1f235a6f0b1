/** What several states do on the same event. */

export const personSpoke = ['resetCount', 'saveCount', 'notePerson', 'dropSent'] as const;

export const deliver = ['countContinue', 'saveCount', 'noteSent', 'deliver'] as const;

/** Why a `send` is not delivered, whatever the count. */
export const refusals = [
  { guard: 'hostIsClosing', actions: 'reportUnsent' },
  { guard: 'overBudget', actions: 'reportUnsent' },
  { guard: 'repeatsItself', actions: 'reportRepeats' },
] as const;
