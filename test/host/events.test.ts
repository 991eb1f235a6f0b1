import fc from 'fast-check';
import { expect, test } from 'vitest';
import { createActor, fromPromise, SimulatedClock } from 'xstate';
import { followEvents as followV1 } from '../../src/host/v1/events.js';
import { ask } from '../../src/host/v1/tools.js';
import { followEvents as followV2, subscribe } from '../../src/host/v2/events.js';
import { sessionMachine } from '../../src/machines/index.js';
import { samplesOf } from '../support/samples.js';

const sessionID = 's';
const tokens = { input: 1, output: 1, reasoning: 0, cache: { write: 0 } };

/** Each host's events for one turn, by how the turn ends. `end` may come in any order, and any of it twice. */
const HOSTS = {
  1: {
    follow: followV1,
    turn(id, ending) {
      const status = (type) => ({ type: 'session.status', properties: { sessionID, status: { type } } });
      const message = (more) => ({
        type: 'message.updated',
        properties: { info: { id, sessionID, role: 'assistant', tokens, time: {}, ...more } },
      });
      const error = { aborted: { name: 'MessageAbortedError' }, failed: { name: 'APIError' } }[ending];
      const completed = message({ time: { completed: 1 }, finish: 'stop', summary: ending === 'summary', error });
      const start = [
        status('busy'),
        message(),
        ...(error ? [{ type: 'session.error', properties: { sessionID, error } }] : []),
      ];
      return { start, end: [completed, status('idle'), status('busy')], last: status('idle') };
    },
  },
  2: {
    follow: followV2,
    turn(_, ending) {
      const event = (type, more) => ({ type: `session.${type}`, data: { sessionID, tokens, ...more } });
      const last = event(`execution.${{ aborted: 'interrupted', failed: 'failed' }[ending] ?? 'succeeded'}`);
      const step =
        ending === 'summary'
          ? [event('compaction.ended')]
          : [event('step.started'), event('step.ended', { finish: 'stop' })];
      return { start: [event('execution.started'), ...step], end: [last], last };
    },
  },
};

test.each([1, 2])(
  'no order of the events of opencode %i makes two continues for one answer, or one for none',
  async (major) => {
    const turns = fc.array(
      fc.record({
        ending: fc.constantFrom('answer', 'answer', 'aborted', 'failed', 'summary'),
        order: fc.array(fc.record({ pick: fc.nat(), pause: fc.boolean() }), { maxLength: 8 }),
      }),
      { maxLength: 5 },
    );
    let total = 0;
    const property = fc.asyncProperty(turns, async (script) => {
      let continues = 0;
      const actors = {
        observe: fromPromise(async () => {}),
        askIdle: fromPromise(async () => ({ failed: false, wanted: true, cap: null })),
        startTurn: fromPromise(async () => void continues++),
      };
      const clock = new SimulatedClock();
      const input = { id: sessionID, isSubagent: false, frozen: [], hasBeatPrompt: false, continues: 0 };
      const actor = createActor(sessionMachine.provide({ actors, delays: { lull: 0 } }), { input, clock }).start();
      const onEvent = HOSTS[major].follow({
        follows: () => true,
        usage() {},
        status: (_, status) => actor.send({ type: `host.${status}` }),
        response: (_, { final }) => actor.send({ type: 'response', final }),
      });
      const settle = () => new Promise((resolve) => setImmediate(resolve, clock.increment(1)));

      for (const [index, { ending, order }] of script.entries()) {
        const before = continues;
        const { start, end, last } = HOSTS[major].turn(`m${index}`, ending);
        start.forEach(onEvent);
        for (const { pick, pause } of order) {
          onEvent(end[pick % end.length]);
          if (pause) await settle();
        }
        onEvent(last);
        await settle();
        expect(continues - before).toBeLessThanOrEqual(ending === 'answer' ? 1 : 0);
      }
      actor.stop();
      total += continues;
    });
    await fc.assert(property, { seed: 5, numRuns: samplesOf(400) });
    expect(total).toBeGreaterThan(samplesOf(50));
  },
);

test.each([{}, { ask: () => ({ _op: 'Suspend' }) }])(
  "a tool does not run where the host's ask is missing or lazy",
  async (context) => {
    await expect(ask(context, 'a_tool', ['*'])).rejects.toThrow("can't check the permission");
  },
);

test('on OpenCode 2, an event whose handler throws costs no other event', async () => {
  const stop = new AbortController();
  const types = ['started', 'succeeded', 'started', 'interrupted'].map((type) => `session.execution.${type}`);
  // Like the host's stream, a new one does not repeat what was sent to an earlier one.
  const queued = [{ type: 'form.created' }, ...types.map((type) => ({ type, data: { sessionID } }))];
  const subscribeOnce = async function* () {
    yield* queued.splice(0);
    stop.abort();
  };
  const [statuses, troubles] = [[], []];
  const listener = {
    status(_, status) {
      statuses.push(status);
      if (status === 'busy') throw new Error('a fault of ours');
    },
    trouble: (what) => troubles.push(what),
  };
  await subscribe({ event: { subscribe: subscribeOnce } }, listener, stop.signal);
  expect(statuses).toEqual(['busy', 'idle', 'busy', 'aborted']);
  expect(troubles).toEqual(['form.created', types[0], types[2]].map((type) => `handle opencode's event ${type}`));
});
