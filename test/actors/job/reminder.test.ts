import { expect, test } from 'vitest';
import { reminderText } from '../../../src/actors/job/reminder.js';
import { readWhen } from '../../../src/support/spellings/when.js';

test.each([
  ['2027-01-04 09:00', '2027-01-04T09:00:20Z', ''],
  ['2027-01-04 09:00', '2027-01-06T12:00Z', 'Late, it was due Monday 2027-01-04 09:00:\n'],
  ['daily 09:00', '2027-01-06T12:00Z', 'Late, it was due Wednesday 2027-01-06 09:00:\n'],
  ['daily 09:00', '2027-01-06T09:00:20Z', ''],
])('a reminder for "%s" that is owed since Monday, and comes at %s', (when, now, note) => {
  const job = { schedule: readWhen(when, 'UTC'), prompt: 'Leave now.' };
  const attempt = { time: Date.parse(now), due: Date.parse('2027-01-04T09:00Z') };
  expect(reminderText({ job, attempt }, 'UTC')).toBe(`${note}Leave now.`);
});
