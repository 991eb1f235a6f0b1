import { EMPTY_LEDGER } from '../../../src/machines/heartbeat/ledger.js';
import { isInternal } from '../harness.js';
import { CLEANUPS, DAY, HOUR, rules } from './rules.js';

const BUDGET = 100;
const base = {
  on: true,
  interval: HOUR,
  minGap: HOUR / 2,
  cron: null,
  hours: '08:00-22:00',
  timezone: 'UTC',
  budget: BUDGET,
  timeout: 1,
  skipActive: true,
  policy: 'none',
  maxCount: 1,
  maxTokens: null,
};

/** What a look may find: the same moment, that evening, or the next day at noon or at night. `plan.about` is the walk's subject. */
function looks({ context: { now, plan, ledger } }) {
  const calm = {
    plan: { ...plan, on: true, broken: false },
    ownBusy: false,
    othersBusy: false,
    jobIsRunning: false,
    reserve: undefined,
  };
  const reserve = { tokens: BUDGET, cost: 0 };
  const today = Math.floor(now / DAY) * DAY;
  const tomorrow = today + DAY + 12 * HOUR;
  const night = tomorrow + 11 * HOUR;
  const off = { ...plan, on: false };
  if (plan.about === 'promises') {
    const wakes = [{ id: 'w', at: 0, note: 'look again' }];
    const soon = ledger.retry?.at ?? now + 60_000;
    if (plan.cron)
      return [
        { ...calm, now: soon },
        { ...calm, now: tomorrow },
      ];
    return [
      { ...calm, now: soon, steering: { wakes } },
      { ...calm, now: soon },
      { ...calm, now: tomorrow, steering: { wakes }, reserve },
    ];
  }
  if (plan.about === 'outcomes')
    return [
      { ...calm, now: tomorrow },
      { ...calm, now: tomorrow, reserve },
      { ...calm, now: tomorrow, jobIsRunning: true },
      { ...calm, now: now + 3 * HOUR },
    ];
  if (plan.about === 'failing')
    return [
      { ...calm, now: tomorrow },
      { ...calm, now: now + 1.5 * HOUR },
    ];
  if (plan.about === 'steering') {
    const [asked, wakes, soon] = [{ requests: ['r'] }, [{ id: 'w', at: 0, note: 'look again' }], now + 0.4 * HOUR];
    return [
      { ...calm, now, steering: { ...asked, pause: {} } },
      { ...calm, now: night, othersBusy: true, steering: asked },
      { ...calm, now, ownBusy: true, steering: asked },
      { ...calm, now, plan: { ...off, broken: true }, steering: asked },
      { ...calm, now: tomorrow, steering: { pause: {}, wakes } },
      { ...calm, now: tomorrow, steering: { pause: { until: tomorrow }, off: true, wakes } },
      { ...calm, now: tomorrow, plan: off, steering: { every: 1, wakes } },
      { ...calm, now: soon, steering: { every: 1, wakes } },
      { ...calm, now: now + 0.6 * HOUR, steering: { every: 1 } },
    ];
  }
  return [
    { ...calm, now },
    { ...calm, now: Math.max(now, today + 21 * HOUR) },
    { ...calm, now: tomorrow },
    { ...calm, now: night },
    { ...calm, now: tomorrow, othersBusy: true },
    { ...calm, now: tomorrow, plan: off },
  ];
}

const isSpent = ({ ledger, now }) =>
  ledger.day === new Date(now).toISOString().slice(0, 10) && ledger.dayTokens >= BUDGET;
const failing = { ...EMPTY_LEDGER, session: 's', lastBeat: 0, count: 2, failures: 1, turnFailures: 2 };
const cutOff = ({ cron }) => ({
  ...EMPTY_LEDGER,
  lastBeat: 0,
  running: { time: 7, wakes: cron ? [] : ['w'], isCronBeat: Boolean(cron) },
});
const target = { agent: 'a' };
/** The main line of an attempt, for the walks that are about something else. */
const isUsual = ({ type, failed }) => (!failed || failed === 'beat') && !/watchdog|lock.lost|settings/.test(type);

export const options = {
  walks: [
    ...['none', 'new', 'archive', 'compact'].map((policy) => ({
      input: { plan: { ...base, policy } },
      key: (context) => [
        context.ledger.count > 0,
        context.ledger.failures > 0,
        policy === 'archive' && !context.ledger.turnFailures,
        isSpent(context),
        context.answer,
      ],
      allows: (event) => policy === 'new' || isUsual(event) || CLEANUPS.includes(event.failed),
    })),
    {
      input: { plan: { ...base, about: 'failing' } },
      key: ({ ledger, answer, attempt }) => [
        Math.min(ledger.turnFailures ?? 0, 3),
        Boolean(ledger.former),
        ledger.tokens > 0,
        answer,
        attempt.outcome,
      ],
      allows: (event) => isUsual(event) || event.failed === 'startFresh',
    },
    {
      // The plugin's `beat` is the run chart, which keeps its own time.
      input: { plan: { ...base, about: 'outcomes' } },
      guards: { beatKeepsNoTime: () => false },
      key: ({ ledger, attempt }) => [ledger.failures > 0, ledger.notBefore > 0, attempt.outcome],
      allows: (event) => (isUsual(event) || event.type === 'settings.changed') && event.type !== 'tokens.spent',
    },
    ...[null, '0 11 * * *'].map((cron) => ({
      input: { plan: { ...base, cron, about: 'promises' } },
      key: ({ ledger, served, appointment, attempt }) => [
        ledger.retry?.attempts,
        [...new Set(served)],
        appointment,
        attempt.outcome,
      ],
      allows: (event) => isUsual(event) && !/tokens|beatTimeout/.test(event.type),
    })),
    {
      input: { plan: { ...base, about: 'steering' } },
      key: (context) => [isSpent(context), [...new Set(context.served)].sort(), context.errands],
      allows: isUsual,
    },
  ],
  samples: {
    claim: ({ context: { now, plan } }) => [
      undefined,
      { now: now + DAY - (now % DAY) + 9 * HOUR, ledger: plan.about === 'failing' ? failing : EMPTY_LEDGER },
      ...(plan.about === 'promises' ? [{ now: now + DAY - (now % DAY) + 9 * HOUR, ledger: cutOff(plan) }] : []),
    ],
    look: looks,
    recheck: looks,
    readClock: ({ context: { now } }) => [{ now }],
    'tokens.spent': ({ context: { now, plan } }) => [
      { tokens: plan.about === 'failing' ? 1 : BUDGET, at: now, inSession: true },
    ],
    prepare: ({ context: { plan } }) =>
      [{}, ...(plan.about === 'failing' ? [{ isCopy: true }, { target: { ...target, session: null } }] : [])].map(
        (found) => ({ target, model: { window: 9 }, ...found }),
      ),
    ask: [
      { failed: true, text: { failures: [{ failure: 'hooks/a failed' }] } },
      { hasMessage: true, text: { user: 'wake up' } },
      { hasMessage: false },
    ],
    recover: [{ text: { user: 'repair it' } }],
    beat: ({ context: { plan, now } }) => [
      { answer: 'done' },
      { stopped: 'the budget is spent', byBudget: plan.about === 'promises' },
      ...(plan.about === 'outcomes'
        ? [{ failed: 'refused' }, { failed: 'slow down', notBefore: now + 5 * HOUR }, { timedOut: { reason: 'busy' } }]
        : []),
    ],
    startNew: [{ session: 'next' }],
    archive: [{ session: 'next' }],
    compact: [{ session: 's' }],
    openSession: ({ context }) => [{ session: context.ledger.session ?? 's' }],
    startFresh: [undefined, { session: 'fresh' }],
  },
  rules,
  // Every outcome leads back to a running timer: each of these states has one.
  isRest: (snapshot) =>
    (snapshot.hasTag('asleep') || snapshot.matches('standby')) && snapshot._nodes.some(({ after }) => after.length > 0),
  leadsToRest: (event) => isInternal(event) || event.type === 'queue.granted',
};

/** The mutants that can't change behaviour, each with the reason. */
export const equivalents = {};
