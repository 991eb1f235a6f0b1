import { expect, test } from 'vitest';
import { askHeartbeat, hasInstructions } from '../../../src/actors/heartbeat/ask-heartbeat.js';
import { withAttempt } from '../../../src/machines/run/attempt.js';
import { servicesWith } from '../../support/services.js';

test.each([
  '',
  '# Heartbeat\n\n## Tasks\n',
  '# Heartbeat\r\n\r\n<!-- Add tasks\r\nhere. -->\r\n',
  '<!-- never closed\nstill a comment',
  'Heartbeat\n=========\n\nTasks\n---\n',
  '---\ntitle: Heartbeat\n---\n# Tasks\n- \n- [ ]\n1.\n***\n',
  '[//]: # (a comment)\n#\n',
  '\uFEFF  # Indented\n',
  '# HEARTBEAT.md\n\n```markdown\n# Keep this file empty to skip beats.\n\n- [ ]\n```\n',
  '~~~ md\r\n---\r\ntitle: Tasks\r\n---\r\nTasks\r\n=====\r\n<!-- add some -->\r\n* \r\n~~~',
])('%j says nothing', (text) => expect(hasInstructions(text)).toBe(false));

test.each([
  'Check the mail.',
  '# Tasks\n- [ ] water the plants',
  '<!-- a -->Go.<!-- b -->',
  '#1 priority: the deploy',
  '# Tasks\n検査',
  '```sh\ndf -h\n```',
  '```check the mail```',
  '- check the mail\n---\n',
  'Check the mail,\nthen the calendar.\n---\n',
  '---\nCheck the mail.\n---\n',
])('%j says something', (text) => expect(hasInstructions(text)).toBe(true));

const REMINDER = 'You asked for this beat, with the note: the deploy';

test.each([
  ['no hook, an empty prompt', undefined, '# Tasks', undefined, undefined],
  ['no hook, an empty prompt and a note', undefined, '# Tasks', 'the deploy', REMINDER],
  ['no hook and a note', undefined, 'Go.', 'the deploy', `Go.\n\n${REMINDER}`],
  ['a hook that passes an empty prompt on', { user: '# Tasks\n' }, '# Tasks', undefined, undefined],
  ["a hook's own heading", { user: '# Go' }, '# Tasks', undefined, '# Go'],
  ['a hook that uses the note', { user: 'See the deploy.' }, '', 'the deploy', 'See the deploy.'],
  ['a hook that skips a wake', {}, 'Go.', 'the deploy', undefined],
])('what a beat says with %s', async (_, result, heartbeat, note, expected) => {
  const run = async () => ({ result: result ?? {}, runs: result ? [{ outcome: 'ok', log: '' }] : [], failures: [] });
  const services = {
    ...servicesWith({ 'prompts/heartbeat.md': heartbeat }),
    hooks: { run },
    hosts: { at: () => ({}) },
  };
  const { text } = await askHeartbeat(services, { target: {}, note });
  expect(text.user).toBe(expected);
});

test.each([
  [[['a', 'ok', ' no mail\nchecked 3 boxes']], 'no mail (a)'],
  [
    [
      ['a', 'ok', 'no mail'],
      ['b', 'unhandled', 'unknown hook'],
      ['c', 'ok', 'asleep'],
    ],
    'no mail (a); asleep (c)',
  ],
  [[['a', 'ok', '']], undefined],
  [[], 'prompts/heartbeat.md has no instructions'],
])('after the runs %j, a beat is skipped for the reason %j', async (given, reason) => {
  const runs = given.map(([file, outcome, log]) => ({ file, outcome, log }));
  const hooks = { run: async () => ({ result: {}, runs, failures: [] }) };
  const services = { ...servicesWith({ 'prompts/heartbeat.md': '# Tasks' }), hooks, hosts: { at: () => ({}) } };
  expect((await askHeartbeat(services, { target: {} })).whyNoMessage).toBe(reason);
});

test('skipped beats in a row take one place in the record, whatever their reasons', () => {
  const [ok, first, second] = [
    { outcome: 'ok' },
    ...['at 9', 'at 10'].map((reason) => ({ outcome: 'skipped', reason })),
  ];
  expect(withAttempt([ok, first], second, 20)).toEqual([ok, second]);
});
