import { isInternal } from '../harness.js';
import { OWN, rules, SENT_AT, TIMEOUT, TYPED_CALL } from './rules.js';

const ENDINGS = [
  { how: 'answered', answer: 'done' },
  { how: 'answered', answer: 'nothing to do', wasSkipped: true },
  { how: 'answered', answer: TYPED_CALL },
  { how: 'answered', answer: '', flaw: 'empty' },
  { how: 'halted', halt: { cause: 'budget', reason: 'the budget is spent' } },
  { how: 'halted', halt: { cause: 'repeats', reason: 'it repeats itself' } },
  { how: 'failed', error: 'refused' },
  ...['takenOver', 'aborted', 'unanswered', 'closed'].map((how) => ({ how })),
];

export const options = {
  walks: [
    {
      input: { run: 'heartbeat', target: { session: { id: OWN } }, text: { user: 'wake' }, timeout: TIMEOUT },
      key: ({ working, awaitsOwnEnding, ending, providerWait, outcome }) => [
        working.toSorted(),
        awaitsOwnEnding,
        ending,
        providerWait,
        Object.keys(outcome),
      ],
    },
  ],
  samples: {
    send: [{ now: SENT_AT }],
    'turn.began': [
      { session: OWN, wasSent: true },
      { session: OWN, wasSent: false },
      { session: 'other', wasSent: true },
    ],
    'turn.ended': [
      ...ENDINGS.map((ending) => ({ session: OWN, ending })),
      { session: 'other', ending: { how: 'failed', error: 'elsewhere' } },
    ],
    'turn.delayed': [TIMEOUT - 1, TIMEOUT].map((length) => ({
      session: OWN,
      wait: { message: 'slow down', until: SENT_AT + length },
    })),
  },
  rules,
  isRest: (snapshot) => snapshot.status === 'done',
  leadsToRest: isInternal,
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
