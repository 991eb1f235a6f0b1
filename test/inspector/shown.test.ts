import { expect, test } from 'vitest';
import { getInitialSnapshot } from 'xstate';
import { shown, shownJobs } from '../../src/inspector/shown.js';
import { heartbeatMachine, hookEditMachine, jobMachine, runMachine, sessionMachine } from '../../src/machines/index.js';

/** Plants a secret beside every field, at every depth, as a later field of the context might hold one. */
function planted(value) {
  if (Array.isArray(value)) return [...value, planted({})];
  if (typeof value !== 'object' || value === null) return value;
  const entries = Object.entries(value).map(([key, each]) => [key, planted(each)]);
  return { ...Object.fromEntries(entries), later: 'SECRET', list: ['SECRET'], deep: { text: 'SECRET' } };
}

const failures = [{ file: 'a', stage: 'idle', failure: 'SECRET' }];
const beat = { time: 1, outcome: 'failed', reason: 'SECRET' };

test.each([
  [
    sessionMachine,
    { id: 'ses_1', frozen: ['build'], continues: 2 },
    {
      answer: 'SECRET',
      stopgap: 'SECRET',
      error: 'SECRET',
      outgoing: { text: 'SECRET' },
      observations: [{ parts: [{ type: 'text', text: 'SECRET' }] }],
      errand: { system: ['SECRET'], prompt: 'SECRET', texts: ['SECRET'], failures },
      wish: { wanted: true, text: 'SECRET', failures },
    },
    { id: 'ses_1', frozen: ['build'], continues: 2, wish: { wanted: true } },
  ],
  [
    heartbeatMachine,
    { plan: { on: true, policy: 'new' } },
    { text: { system: 'SECRET', user: 'SECRET', failures }, attempt: beat, ledger: { count: 3, recent: [beat] } },
    { plan: { on: true, policy: 'new' }, attempt: { outcome: 'failed' }, ledger: { count: 3 } },
  ],
  [
    hookEditMachine,
    { id: 'edit-1', file: 'hooks/a', request: { subject: 'SECRET', change: { kind: 'write', content: 'SECRET' } } },
    {
      draft: { before: 'SECRET', candidate: 'SECRET' },
      testOutput: 'SECRET',
      refusal: 'SECRET',
      version: { previous: 'SECRET' },
      strike: { failure: 'SECRET' },
      probation: { strikes: { idle: 2 }, proven: ['heartbeat'] },
    },
    { file: 'hooks/a', probation: { strikes: { idle: 2 }, proven: ['heartbeat'] } },
  ],
  [
    jobMachine,
    { name: 'check' },
    {
      job: { when: 'hourly', prompt: 'SECRET', watch: { tool: 'web_page', args: { url: 'SECRET' } } },
      record: { answer: { text: 'SECRET' }, recent: [beat], watch: { key: 'SECRET', known: { text: 'SECRET' } } },
      seen: { text: 'SECRET' },
    },
    { name: 'check', job: { when: 'hourly', watch: { tool: 'web_page' } } },
  ],
  [
    runMachine,
    { run: 'job:check', text: { user: 'SECRET' }, target: {}, timeout: 5 },
    { ending: { how: 'failed', error: 'SECRET' }, providerWait: { message: 'SECRET', until: 9 } },
    { run: 'job:check', ending: { how: 'failed' }, providerWait: { until: 9 } },
  ],
])('of a context only names and figures are shown: case %#', (machine, input, texts, expected) => {
  const snapshot = getInitialSnapshot(machine, input);
  const { context } = shown({ ...snapshot, context: planted({ ...snapshot.context, ...texts }) });
  expect(JSON.stringify(context)).not.toContain('SECRET');
  expect(context).toMatchObject(expected);
});

test("a job's refused permission is shown as a flag, without the command", () => {
  const last = { outcome: 'ok', reason: 'a permission was refused: bash (SECRET)' };
  expect(shownJobs({ jobs: [{ name: 'a', last }], problems: [] })).toEqual([
    { name: 'a', hadRefusal: true, last: { outcome: 'ok' } },
  ]);
});
