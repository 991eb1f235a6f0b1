import { expect, test } from 'vitest';
import { messageFor } from '../../../src/actors/job/message.js';
import { EMPTY_JOB_RECORD } from '../../../src/machines/job/record.js';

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
