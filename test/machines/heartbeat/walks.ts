import { EMPTY_LEDGER } from '../../../src/machines/heartbeat/ledger.js';
import { isInternal } from '../harness.js';
import { CLEANUPS, DAY, HOUR, rules } from './rules.js';

const BUDGET = 100;
const base = {
  on: true,
  interval: HOUR,
  cron: null,
  hours: '08:00-22:00',
  timezone: 'UTC',
  budget: BUDGET,
  timeout: 1,
  skipActive: true,
  maxCount: 1,
  maxTokens: null,
};

/** What a look may find: the same moment, that evening, or the next day at noon or at night. */
function looks({ context: { now, plan } }) {
  const calm = { plan: { ...plan, on: true }, ownBusy: false, othersBusy: false };
  const today = Math.floor(now / DAY) * DAY;
  const tomorrow = today + DAY + 12 * HOUR;
  return [
    { ...calm, now },
    { ...calm, now: Math.max(now, today + 21 * HOUR) },
    { ...calm, now: tomorrow },
    { ...calm, now: tomorrow + 11 * HOUR },
    { ...calm, now: tomorrow, othersBusy: true },
    { ...calm, now: tomorrow, plan: { ...plan, on: false } },
  ];
}

export const options = {
  walks: ['none', 'new', 'archive', 'compact'].map((policy) => ({
    input: { plan: { ...base, policy } },
    key: ({ ledger, now }) => [
      ledger.count > 0,
      ledger.failures > 0,
      ledger.day === new Date(now).toISOString().slice(0, 10),
    ],
  })),
  samples: {
    claim: ({ context }) => [
      undefined,
      { now: context.now + DAY - (context.now % DAY) + 9 * HOUR, ledger: EMPTY_LEDGER },
    ],
    look: looks,
    recheck: looks,
    readClock: ({ context: { now } }) => [{ now }],
    'tokens.spent': ({ context: { now } }) => [{ tokens: BUDGET, at: now, inSession: true }],
    beat: [{ answer: 'x' }, { stopped: 'spent' }],
    ask: [{ failed: true }, { hasMessage: true }, { hasMessage: false }],
    ...Object.fromEntries([...CLEANUPS, 'openSession'].map((actor) => [actor, [{ session: 's' }]])),
  },
  rules,
  // Every outcome leads back to a running timer: each of these states has one.
  isRest: (snapshot) =>
    (snapshot.hasTag('asleep') || snapshot.matches('standby')) && snapshot._nodes.some(({ after }) => after.length > 0),
  leadsToRest: isInternal,
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
