import { expect, test } from 'vitest';
import { heartbeatMachine } from '../../../src/machines/index.js';
import { runAsReleased } from '../released.js';

const PLAN = {
  on: true,
  interval: 1000,
  cron: null,
  hours: null,
  timezone: 'UTC',
  budget: 100,
  timeout: 500,
  skipActive: true,
  policy: 'none',
  maxCount: 1,
  maxTokens: null,
};
const LEDGER = {
  session: null,
  count: 0,
  tokens: 0,
  beats: 0,
  lastBeat: null,
  waitFrom: null,
  failures: 0,
  day: null,
  dayTokens: 0,
  recent: [],
};

function start(policy, changes = {}) {
  const plan = { ...PLAN, policy };
  let now = 0;
  const run = runAsReleased(heartbeatMachine, {
    input: { plan },
    actions: ['commit', 'abortTurn'],
    outputs: {
      claim: () => ({ now, ledger: LEDGER }),
      look: () => ({ now, plan, ownBusy: false, othersBusy: false }),
      prepare: undefined,
      startNew: { session: 'second' },
      archive: { session: 'second' },
      compact: { session: 'first' },
      ask: { failed: false, hasMessage: true },
      recover: undefined,
      openSession: { session: 'first' },
      save: undefined,
      beat: undefined,
      abort: undefined,
      readClock: () => ({ now }),
      ...changes,
    },
  });
  async function wait(time) {
    await run.after();
    now += time;
    return (await run.after(time)).filter((name) => name !== 'look');
  }
  return { ...run, wait, ledger: () => run.actor.getSnapshot().context.ledger };
}
const BEAT = ['ask', 'openSession', 'save', 'beat', 'readClock', 'commit'];

test.each([
  ['none', []],
  ['new', ['startNew']],
  ['archive', ['archive']],
  ['compact', ['compact']],
])("a191f1b's program beats, cleans up under %s, and keeps its budget", async (policy, cleanup) => {
  const { wait, after, hasTag, inputs, ledger } = start(policy);
  expect(await wait(1000)).toEqual(['prepare', ...BEAT]);
  expect(await wait(1000)).toEqual(['prepare', ...cleanup, ...BEAT]);
  expect(inputs).toMatchObject({ look: { ledger: { beats: 2 } }, prepare: { ledger: {} }, save: { ledger: {} } });
  expect([hasTag('owning'), hasTag('asleep')]).toEqual([true, true]);

  await after({ type: 'tokens.spent', tokens: 100, at: 2000, inSession: true }, 'settings.changed');
  expect(await wait(1000)).toEqual([]);
  expect(ledger()).toMatchObject({
    session: 'first',
    dayTokens: 100,
    recent: [{ outcome: 'ok' }, { outcome: 'ok' }, { outcome: 'put off' }],
  });
  await after('lock.lost');
  expect(hasTag('owning')).toBe(false);
});

test("a191f1b's program recovers, and aborts a beat at its timeout", async () => {
  const { wait, hasTag, ledger } = start('none', { ask: { failed: true }, beat: () => new Promise(() => {}) });
  expect(await wait(1000)).toEqual(['prepare', 'ask', 'recover', 'openSession', 'save', 'beat']);
  expect(hasTag('beating')).toBe(true);
  expect(await wait(500)).toEqual(['abort', 'readClock', 'commit']);
  expect(ledger()).toMatchObject({ failures: 1, recent: [{ outcome: 'timeout' }] });
});

test.each([
  ['answers', { answer: 'done' }, { outcome: 'ok' }, 'done'],
  ['is stopped', { stopped: 'spent' }, { outcome: 'stopped', reason: 'spent' }, null],
  ['fails', () => Promise.reject(new Error('refused')), { outcome: 'failed', reason: 'refused' }, null],
])("e40a190's program gets the outcome of a beat that %s, with a wake's note", async (_, beat, record, answer) => {
  const steering = { wakes: [{ id: 'w', at: 0, note: 'look again' }] };
  const look = { now: 0, plan: PLAN, ownBusy: false, othersBusy: false, steering };
  const { after, inputs, ledger, actor } = start('none', { look, beat });
  expect((await after()).filter((name) => name !== 'look')).toEqual(['claim', 'prepare', ...BEAT]);
  expect(inputs).toMatchObject({ ask: { note: 'look again' }, beat: { target: {}, text: {} } });
  expect([ledger().recent, actor.getSnapshot().context.answer]).toMatchObject([[record], answer]);
});
