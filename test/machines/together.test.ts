import { setImmediate as settle } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createActor, fromCallback, fromPromise, SimulatedClock } from 'xstate';
import { abortTurns, haltTurns } from '../../src/actors/run/stop-turns.js';
import { TurnRouter } from '../../src/actors/run/turn-router.js';
import { EMPTY_LEDGER } from '../../src/machines/heartbeat/ledger.js';
import { spentBudget } from '../../src/machines/heartbeat/schedule.js';
import { heartbeatMachine, runMachine, sessionMachine } from '../../src/machines/index.js';
import { exchange } from '../../src/support/actors.js';
import { samplesOf } from '../support/samples.js';

const TIMEOUT = 100_000;
const RESPONSE = 100;
const PLAN = { on: true, interval: 60_000, timezone: 'UTC', budget: 10 * RESPONSE, timeout: TIMEOUT, policy: 'none' };
const giving = (output) => fromPromise(async ({ input }) => (typeof output === 'function' ? output(input) : output));

/** The three charts, joined as the plugin joins them. The test plays opencode and the model. */
function startCharts() {
  const clock = new SimulatedClock();
  const router = new TurnRouter();
  const live = new Map();
  /** What opencode is doing in each session: whose turn it runs. */
  const turns = new Map();
  const world = { clock, turns, beats: [], paid: 0, wantsContinue: false, endings: [] };
  const allowance = () => ({ spent: spentBudget(PLAN, heartbeat.getSnapshot().context.ledger, clock.now()) });
  const begin = (id, whose) => turns.set(id, whose) && open(id).send({ type: 'host.busy' });
  const end = (id, how, ...events) => {
    if (id === 'own' && turns.get(id) === 'beat') world.endings.push(how);
    if (turns.delete(id)) for (const event of events) open(id).send(event);
  };

  const session = sessionMachine.provide({
    actors: {
      observe: giving(),
      askIdle: giving(() => ({ failed: false, wanted: world.wantsContinue, text: 'go on', cap: 2, ...allowance() })),
      startTurn: giving(({ id }) => void begin(id, open(id).getSnapshot().context.run ? 'beat' : 'person')),
      askHost: giving(({ id }) => ({ busy: turns.has(id) })),
      abortTurn: giving(({ id }) => end(id, 'halted')),
    },
  });
  function open(id) {
    if (live.get(id)?.getSnapshot().status === 'active') return live.get(id);
    const input = { id, isSubagent: id !== 'own', frozen: [], hasBeatPrompt: false, continues: 0 };
    live.set(id, createActor(session, { clock, input }).start());
    router.connect(id, live.get(id));
    return live.get(id);
  }
  const sessions = {
    find: (id) => ({ actor: open(id), session: { host: { abort: async () => end(id, 'aborted') } } }),
  };

  const run = runMachine.provide({
    actors: {
      followTurns: fromCallback(({ input, sendBack }) => router.follow(input.run, sendBack)),
      send: giving(({ run }) => {
        world.endings = [];
        open('own').send({ type: 'beat', run, hasPrompt: true });
        return { now: clock.now() };
      }),
      awaitActions: giving(),
      abortTurns: giving(({ working }) => abortTurns(sessions, working)),
    },
    actions: { haltTurns: ({ context }) => haltTurns(sessions, context.working) },
  });
  const machine = heartbeatMachine.provide({
    actors: {
      claim: giving({ now: 0, ledger: EMPTY_LEDGER }),
      look: giving(() => ({ now: clock.now(), plan: PLAN, ownBusy: false, othersBusy: false })),
      prepare: giving(),
      ask: giving({ failed: false, hasMessage: true }),
      openSession: giving({ session: 'own', target: { session: { id: 'own' } } }),
      save: giving(),
      beat: run,
      readClock: giving(() => ({ now: clock.now() })),
    },
    guards: { beatKeepsNoTime: () => false },
    actions: {
      commit: ({ context }) =>
        world.beats.push({ ...context.ledger.recent.at(-1), left: [...turns.values()], last: world.endings.at(-1) }),
    },
  });
  const heartbeat = createActor(machine, { clock, input: { plan: PLAN } }).start();

  async function respond(id, final) {
    if (!turns.has(id)) return;
    const { isAllowed } = await exchange(open(id), { type: 'paying', ...allowance() }, 'payment.decided');
    if (!isAllowed) return;
    const parts = [final ? { type: 'text', text: 'done' } : { type: 'tool', tool: 'read', state: clock.now() }];
    if (turns.get(id) === 'beat') {
      world.paid += RESPONSE;
      heartbeat.send({ type: 'tokens.spent', tokens: RESPONSE, at: clock.now(), inSession: true });
    }
    open(id).send({ type: 'response', final, observation: { agent: 'a', parts } });
    if (final) end(id, 'answered', { type: 'host.idle' });
  }
  async function wait(time) {
    for (let passed = 0; passed < time; passed += 5000) {
      clock.increment(5000);
      await settle();
    }
  }
  const moves = {
    answer: (id) => respond(id, true),
    call: (id) => respond(id, false),
    fail: (id) => end(id, 'failed', { type: 'host.failed', error: 'refused' }),
    abort: (id) => end(id, 'aborted', { type: 'host.aborted' }, { type: 'host.idle' }),
    delegate() {
      if (turns.get('own') !== 'beat' || turns.has('subagent')) return;
      open('subagent').send({ type: 'delegated', run: 'heartbeat' });
      begin('subagent', 'beat');
    },
    speak() {
      if (turns.get('own') === 'beat') world.endings.push('taken over');
      turns.set('own', 'person');
      open('own').send({ type: 'user.spoke' });
      begin('own', 'person');
    },
    toggleContinue: () => Object.assign(world, { wantsContinue: !world.wantsContinue }),
    pause: () => wait(5000),
    wait: () => wait(60_000),
  };
  return Object.assign(world, { moves, wait, heartbeat });
}

test('whatever opencode and the model do, each beat ends in time with a true outcome, within the budget', async () => {
  const names = [
    'answer',
    'answer',
    'answer',
    'call',
    'fail',
    'abort',
    'delegate',
    'speak',
    'toggleContinue',
    'pause',
    'wait',
    'wait',
  ];
  const move = fc.tuple(fc.constantFrom(...names), fc.constantFrom('own', 'own', 'subagent'));
  const outcomes = new Set();
  const holds = fc.asyncProperty(fc.array(move, { minLength: 60, maxLength: 60 }), async (moves) => {
    const world = startCharts();
    await settle();
    for (const [name, id] of moves) {
      await world.moves[name](id);
      await settle();
    }
    const { beats: sent } = world.heartbeat.getSnapshot().context.ledger;
    await world.wait(TIMEOUT + 10_000);

    expect(world.beats.length).toBeGreaterThanOrEqual(sent);
    expect(world.paid).toBeLessThanOrEqual(PLAN.budget);
    for (const { time, ended, outcome, left, last } of world.beats) {
      outcomes.add(outcome);
      expect(left).not.toContain('beat');
      expect(ended - time).toBeLessThanOrEqual(TIMEOUT + 5000);
      if (outcome === 'ok') expect(last).toBe('answered');
      if (outcome === 'failed') expect(['failed', 'aborted']).toContain(last);
      if (outcome === 'timeout') expect(ended - time).toBeGreaterThanOrEqual(TIMEOUT);
    }
    world.heartbeat.stop();
  });
  await fc.assert(holds, { seed: 1, numRuns: samplesOf(150) });
  expect([...outcomes].sort()).toEqual(['failed', 'ok', 'stopped', 'timeout']);
});
