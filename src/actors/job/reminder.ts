import type { JobWork } from '../../machines/job/setup.js';
import { dayAndTime } from '../../support/local-time.js';
import { nextTime } from '../../support/spellings/when.js';
import { ON_TIME } from './message.js';

const MOST_MISSED = 1000;

/** Gives a reminder's text. A late one first says when it was due, which for several missed times is the last of them. */
export function reminderText({ job, attempt }: JobWork, timezone: string | null): string {
  let { due = attempt.time } = attempt;
  for (let missed = 0; missed < MOST_MISSED && attempt.time - due >= ON_TIME; missed++) {
    const next = nextTime(job.schedule, due, timezone);
    if (next > attempt.time) break;
    due = next;
  }
  return attempt.time - due < ON_TIME ? job.prompt : `Late, it was due ${dayAndTime(due, timezone)}:\n${job.prompt}`;
}
