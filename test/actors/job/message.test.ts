import { expect, test } from 'vitest';
import { messageFor } from '../../../src/actors/job/message.js';
import { keepWhole, withWholeTexts } from '../../../src/actors/job/whole-texts.js';
import { EMPTY_JOB_RECORD } from '../../../src/machines/job/record.js';
import { withMissed } from '../../../src/machines/job/watch.js';
import { hashOf } from '../../../src/support/files.js';
import { Workspace } from '../../../src/workspace/workspace.js';
import { folderWith } from '../../support/scratch.js';

test.each([0, 20_000, 40_000])('a change at character %i of a long page is in the message', (place) => {
  const page = (word) => ({ text: `${'a'.repeat(place)}${word}${'b'.repeat(40_000 - place)}`, digest: word });
  const work = {
    job: { prompt: 'Check it.', watch: { tool: 'page' } },
    record: { ...EMPTY_JOB_RECORD, watch: { known: page('UP') } },
    attempt: { due: 0 },
    seen: page('DOWN'),
  };
  const message = messageFor(work, { now: 0, timezone: 'UTC', reports: [] });
  expect(message).toMatch(/Before: .*UP.*\nNow: .*DOWN/);
  expect(message.length).toBeLessThan(2000);
});

test.each([undefined, { text: 'UP', digest: 'UP' }])(
  'a watch says what it has called, after the result %j',
  (known) => {
    const work = {
      job: { prompt: 'Check it.', watch: { tool: 'page', args: { url: 'https://a.example/\n' } } },
      record: { ...EMPTY_JOB_RECORD, watch: { known } },
      attempt: { due: 0 },
      seen: { text: 'DOWN', digest: 'DOWN' },
    };
    expect(messageFor(work, { now: 0, timezone: 'UTC', reports: [] })).toContain(
      'result of page {"url":"https://a.example/\\n"}',
    );
  },
);

const resultOf = (text, isFailure = false) => ({
  text,
  isFailure,
  digest: isFailure ? 'failure' : hashOf(Buffer.from(text)),
});
const longPage = (word) => resultOf(`${'A line.\n'.repeat(20_000)}${word}\n${'A line.\n'.repeat(20_000)}`);
const workWith = (watch, seen) => ({
  job: { name: 'a', prompt: 'Check it.', watch: { tool: 'page' } },
  record: { ...EMPTY_JOB_RECORD, watch },
  attempt: { due: 0 },
  seen,
});
const told = (work) => messageFor(work, { now: 0, timezone: 'UTC', reports: [] });

test.each([
  [longPage('down'), 'up', /Before: "up"\nNow: "down".*changed again.*Before: "down"\nNow: "up"/s],
  [resultOf('gone', true), 'slow', /Before: "up"\nNow: "slow".*In between: it failed with "gone"/s],
  [resultOf('gone', true), 'up', /Nothing else has changed.\nIn between: it failed with "gone"/],
])('what a long result was in between is told too, %#', (missed, word, expected) => {
  expect(told(workWith({ known: longPage('up'), missed }, longPage(word)))).toMatch(expected);
});

test.each([
  ['up down up', 'In between: "up"\nIn between: "down"\nNow: "up"'],
  ['a a b b', 'In between: "a"\nNow: "b"'],
  ['a b c d', 'In between: "c"\nNow: "d"'],
  ['a b c d e d', 'In between: "c"\nNow: "d"\nFurther results in between are left out.'],
])('of the results %s, which came while the model was away, none is swallowed', (words, ending) => {
  const results = words.split(' ').map((word) => resultOf(word));
  expect(told(workWith(results.reduce(withMissed, {}), results.at(-1)))).toContain(`${ending}\n\nCheck it.`);
});

test('a result too long for the record is diffed whole, and kept only while it is needed', async () => {
  const workspace = new Workspace(folderWith({ 'config/evolve.jsonc': {} }));
  const kept = () => Object.keys(workspace.watchedTexts.at('a').read().texts);
  const known = await keepWhole(workspace, workWith({}), longPage('up'));
  await keepWhole(workspace, workWith({ known }), longPage('slow'));
  const seen = await keepWhole(workspace, workWith({ known }), longPage('down'));
  expect(seen.text).not.toContain('down');
  expect(kept()).toEqual([known.digest, seen.digest]);
  const message = () => told(withWholeTexts(workspace, workWith({ known }, seen)));
  expect(message()).toContain('Before: "up"\nNow: "down"\nNothing else has changed.');

  // An earlier release kept only what is in the record.
  await keepWhole(workspace, workWith({}), longPage('down'));
  expect(message()).toMatch(/Left out: any change in the middle of the text/);
  expect(message().length).toBeLessThan(1000);
});
