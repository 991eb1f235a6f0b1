import { expect, test } from 'vitest';
import { workspaceMachine } from '../../../src/machines/index.js';
import { runAsReleased } from '../released.js';

test("a191f1b's program spawns each child, keeps spares while there is activity, and drains", async () => {
  const forever = () => new Promise(() => {});
  const { after, hasTag, inputs, actor } = runAsReleased(workspaceMachine, {
    actions: ['startSpares', 'killSpares'],
    guards: { aSessionIsBusy: () => false },
    outputs: { session: forever, hookEdit: forever, heartbeat: forever, drain: undefined },
  });
  const opened = await after(
    { type: 'session.open', input: { id: 's' } },
    { type: 'edit.open', input: { id: 'e' } },
    { type: 'heartbeat.start', plan: { on: true } },
    { type: 'child.ended', id: 'e' },
  );
  expect(opened).toEqual(['session', 'hookEdit', 'heartbeat']);
  expect(inputs).toEqual({ session: { id: 's' }, hookEdit: { id: 'e' }, heartbeat: { plan: { on: true } } });
  expect(Object.keys(actor.getSnapshot().children)).toEqual(['s', 'heartbeat']);
  expect([await after('activity', 100), hasTag('warm')]).toEqual([['startSpares'], true]);
  expect(await after(120_000, 'close')).toEqual(['killSpares', 'killSpares', 'drain']);
  expect(actor.getSnapshot().status).toBe('done');
});
