import { expect, test } from 'vitest';
import { sessionMachine } from '../../../src/machines/index.js';
import { runAsReleased } from '../released.js';

const start = (changes = {}) =>
  runAsReleased(sessionMachine, {
    input: { id: 's', isSubagent: false, frozen: [], hasBeatPrompt: false, continues: 0 },
    actions: ['answerHost', 'deliver', 'reportCap', 'reportUnsent', 'abortHooks'],
    outputs: {
      brief: undefined,
      mutate: { failed: false },
      freeze: { agent: 'a' },
      recoverPrompt: undefined,
      askCompacting: { failed: true },
      recoverCompacting: undefined,
      observe: undefined,
      askIdle: { failed: false, wanted: true, cap: 7 },
      recoverIdle: undefined,
      startTurn: undefined,
      askHost: { busy: false },
      ...changes,
    },
  });
const REQUEST = { type: 'request', agent: 'a' };
const ANSWER = [{ type: 'response', final: true }, 100, 'host.idle'];

test("a191f1b's program freezes a prompt, observes, and continues up to its cap", async () => {
  const { after, hasTag, inputs, actor } = start();
  expect(await after('user.spoke', 'message')).toEqual(['brief', 'answerHost']);
  expect(await after(REQUEST)).toEqual(['mutate', 'freeze', 'answerHost']);
  expect(await after('tool.finished', 100, REQUEST)).toEqual(['observe', 'answerHost']);
  expect(hasTag('busy')).toBe(true);
  for (let turn = 0; turn < 7; turn++)
    expect(await after(...ANSWER, 'host.busy')).toEqual(['observe', 'askIdle', 'startTurn']);
  expect(await after(...ANSWER)).toEqual(['observe', 'askIdle', 'reportCap']);
  expect(hasTag('resting')).toBe(true);
  for (const input of Object.values(inputs)) expect(input).toMatchObject({ id: 's' });
  await after(15_000);
  expect(actor.getSnapshot()).toMatchObject({ status: 'done', context: { continues: 7, backlog: 0, frozen: ['a'] } });
});

test("a191f1b's program recovers from each stage", async () => {
  const { after } = start({ mutate: { failed: true }, askIdle: { failed: true, wanted: false, cap: null } });
  expect(await after(REQUEST, REQUEST)).toEqual(['mutate', 'recoverPrompt', 'answerHost', 'answerHost']);
  expect(await after('compact')).toEqual(['askCompacting', 'recoverCompacting', 'answerHost']);
  expect(await after(...ANSWER)).toEqual(['observe', 'askIdle', 'recoverIdle']);
});

test("a191f1b's program beats, sends, and sees each way that a turn ends", async () => {
  const { after, hasTag, actor } = start();
  const send = { type: 'send', cap: null, text: 'x', synthetic: true };
  expect(await after({ type: 'beat', hasPrompt: true }, REQUEST)).toEqual(['startTurn', 'answerHost']);
  expect([await after('host.aborted'), hasTag('aborted')]).toEqual([['abortHooks'], true]);
  expect([await after('host.busy', 'host.failed'), hasTag('failed')]).toEqual([[], true]);
  expect([await after('host.busy', 300_000), hasTag('resting')]).toEqual([['askHost'], true]);
  expect(await after(send)).toEqual(['deliver']);
  expect(await after('tool.finished', 'host.closing', send)).toEqual(['reportUnsent']);
  await after('host.deleted');
  expect(actor.getSnapshot().status).toBe('done');
});
