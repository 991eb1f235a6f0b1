import { expect, test } from 'vitest';
import { createActor, createMachine, fromCallback, SimulatedClock } from 'xstate';
import { workspaceMachine } from '../../../src/machines/index.js';

test.each([
  ['heartbeat', { type: 'heartbeat.start', plan: { on: true } }],
  ['delivery', { type: 'delivery.start' }],
])('a %s that crashes lets go of what it held, and starts again after a growing wait', (id, start) => {
  const seen = [];
  const child = createMachine({
    context: ({ input }) => ({ input }),
    entry: ({ context }) => seen.push(`started ${context.input?.plan.on}`),
    invoke: { src: fromCallback(() => () => seen.push('let go')) },
    on: { crash: { actions: () => JSON.parse('{') } },
  });
  const clock = new SimulatedClock();
  const machine = workspaceMachine.provide({
    actors: { [id]: child },
    actions: { reportCrash: () => seen.push('told') },
  });
  const root = createActor(machine, { clock }).start();
  const crash = () => root.getSnapshot().children[id].send({ type: 'crash' });
  const after = (time) => {
    clock.increment(time);
    return seen.splice(0);
  };
  root.send(start);
  const started = after(0);
  expect(started).toEqual([`started ${start.plan?.on}`]);

  for (const wait of [1000, 2000, 4000]) {
    crash();
    expect(after(wait - 1)).toEqual(['told', 'let go']);
    expect(after(1)).toEqual(started);
  }
  after(3_600_000);
  crash();
  expect(after(1000)).toEqual(['told', 'let go', ...started]);

  crash();
  root.send({ type: 'close' });
  expect(after(600_000)).toEqual(['told', 'let go']);
});
