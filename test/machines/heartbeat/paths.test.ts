import { expect, test } from 'vitest';
import { EMPTY_LEDGER } from '../../../src/machines/heartbeat/ledger.js';
import { heartbeatMachine } from '../../../src/machines/index.js';
import { checkPaths, isInternal, rule } from '../harness.js';

const HOUR = 3_600_000;
const DAY = 24 * HOUR;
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
const CLEANUPS = ['startNew', 'archive', 'compact'];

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

function rules({ plan }) {
  let facts;
  let running = false;
  let counted = false;
  let count = 0;
  let spent = {};

  return ({ event, started, actions, snapshot }) => {
    const { ledger } = snapshot.context;
    if (event.done === 'claim' && event.output) [count, spent] = [0, {}];
    if (event.done === 'look' || event.done === 'recheck') facts = event.output;
    if (event.type === 'tokens.spent') spent[Math.floor(event.at / DAY)] = true;
    if (event.done === 'save') counted = true;
    if (
      [event.done, event.failed].some((actor) => actor === 'beat' || actor === 'abort') ||
      actions.includes('abortTurn')
    )
      running = false;

    if (started.includes('prepare')) {
      rule('no attempt while off or busy', facts.plan.on && !facts.othersBusy);
      rule('no attempt over the budget', !spent[Math.floor(facts.now / DAY)]);
    }
    if (event.done === 'recheck' && started.includes('ask'))
      rule('no beat after a cleanup that spent the budget', !spent[Math.floor(facts.now / DAY)]);
    if (started.includes('beat')) {
      const hour = (facts.now % DAY) / HOUR;
      rule('beats never overlap', !running);
      rule('a beat is saved before it is sent', counted);
      rule('no beat starts outside the hours', hour >= 8 && hour < 22);
      [running, counted] = [true, false];
    }
    if (started.some((actor) => CLEANUPS.includes(actor))) {
      rule('"none" never cleans up', plan.policy !== 'none');
      rule('a cleanup waits for its threshold', count >= 1);
    }
    if (ledger.count < count) rule('counters reset only after a cleanup that worked', CLEANUPS.includes(event.done));
    if (CLEANUPS.includes(event.done))
      rule('a cleanup that worked resets the counters', ledger.count + ledger.tokens === 0);
    count = ledger.count;
  };
}

const options = {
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
    ask: [{ failed: true }, { hasMessage: true }, { hasMessage: false }],
    ...Object.fromEntries([...CLEANUPS, 'openSession'].map((actor) => [actor, [{ session: 's' }]])),
  },
  rules,
  // Every outcome leads back to a running timer: each of these states has one.
  isRest: (snapshot) =>
    (snapshot.hasTag('asleep') || snapshot.matches('standby')) && snapshot._nodes.some(({ after }) => after.length > 0),
  leadsToRest: isInternal,
};

test('paths take every transition of the heartbeat chart, and keep its rules', async () => {
  expect(await checkPaths(heartbeatMachine, options)).toBeGreaterThan(50);
});

test.each([
  ['outsideHours', false, 'no beat starts outside the hours'],
  ['overBudget', false, 'no attempt over the budget'],
  ['policyIsNew', true, '"none" never cleans up'],
])('the harness notices when %s is always %s', async (guard, value, message) => {
  await expect(checkPaths(heartbeatMachine.provide({ guards: { [guard]: () => value } }), options)).rejects.toThrow(
    message,
  );
});
