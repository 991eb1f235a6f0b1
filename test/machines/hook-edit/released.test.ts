import { expect, test } from 'vitest';
import { hookEditMachine } from '../../../src/machines/index.js';
import { runAsReleased } from '../released.js';

const start = (input = {}, changes = {}) =>
  runAsReleased(hookEditMachine, {
    input: { id: 'e', file: 'hooks/a', validateOnly: false, validationTimeout: 500, ...input },
    actions: ['noteRefusal', 'endTurn', 'saveProbation'],
    outputs: {
      askPermission: undefined,
      takeTurn: undefined,
      draft: { hasTest: true, changes: true },
      copyWorkspace: undefined,
      runTest: undefined,
      checkDiscover: undefined,
      removeScratch: undefined,
      install: { until: 1000 },
      commit: undefined,
      rediscover: undefined,
      restore: undefined,
      tell: undefined,
      ...changes,
    },
  });
const DRAFT = ['askPermission', 'takeTurn', 'draft'];
const CHECKS = ['copyWorkspace', 'runTest', 'checkDiscover', 'removeScratch'];
const FAILED = { type: 'stage.failed', stage: 'idle', at: 1 };

test("a191f1b's program installs a hook, and rolls it back at the third failure", async () => {
  const { after, hasTag, inputs, actor } = start({}, { tell: () => new Promise(() => {}) });
  expect(await after()).toEqual([...DRAFT, ...CHECKS, 'install', 'commit', 'rediscover', 'endTurn']);
  expect(hasTag('probation')).toBe(true);
  expect(await after({ type: 'stage.succeeded', stage: 'heartbeat' })).toEqual(['saveProbation']);
  expect(await after(FAILED, FAILED, FAILED)).toEqual(['saveProbation', 'saveProbation', 'restore', 'tell']);
  expect(hasTag('rollingBack')).toBe(true);
  for (const input of Object.values(inputs)) expect(input).toMatchObject({ id: 'e' });
  actor.stop();
});

test.each([
  ['kept', { file: 'prompts/a.md' }, { draft: { hasTest: false, changes: true } }, []],
  ['validated', { validateOnly: true }, {}, []],
  ['unchanged', {}, { draft: { hasTest: true, changes: false } }, []],
  ['refused', {}, { runTest: () => Promise.reject(new Error('no')) }, []],
  ['refused', {}, { runTest: () => new Promise(() => {}) }, [500]],
  ['refused', {}, { takeTurn: () => new Promise(() => {}) }, ['abort']],
  ['superseded', {}, {}, ['file.replaced']],
  ['rolledBack', { resume: { now: 0, probation: { until: 9, strikes: { idle: 2 }, proven: [] } } }, {}, [FAILED]],
])("a191f1b's program ends as %s: case %#", async (end, input, outputs, steps) => {
  const { after, actor } = start(input, outputs);
  await after(...steps);
  expect(actor.getSnapshot()).toMatchObject({ status: 'done', value: end });
});
