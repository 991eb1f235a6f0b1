import { expect, onTestFinished, test, vi } from 'vitest';
import { createActor, createMachine } from 'xstate';
import { RunQueue } from '../../../src/actors/run/run-queue.js';

function join(queue, due, granted = []) {
  const on = { 'queue.granted': { actions: () => granted.push(due) } };
  return createActor(createMachine({ invoke: { src: queue.place, input: { due } }, on })).start();
}

test('the run that was due first goes next, also if it has stepped out, and none takes a turn away', () => {
  const [queue, granted] = [new RunQueue(), []];
  const [running, watch, other] = [5, 1, 3].map((due) => join(queue, due, granted));
  watch.stop();
  const back = join(queue, 1, granted);
  for (const place of [running, back, other]) place.stop();
  expect(granted).toEqual([5, 1, 3]);
});

test('the queue knows whether a run had its turn a moment ago', () => {
  vi.useFakeTimers({ now: 1000 });
  onTestFinished(() => vi.useRealTimers());
  const queue = new RunQueue();
  const place = join(queue, 0);
  expect([999, 1001].map((time) => queue.wasBusyAt(time))).toEqual([false, true]);
  vi.setSystemTime(2000);
  place.stop();
  expect([1999, 2001].map((time) => queue.wasBusyAt(time))).toEqual([true, false]);
});
