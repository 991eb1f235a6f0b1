import { localTime } from '../support/local-time.js';

/** Both majors tell the model the date in the zone of their process: opencode 1 in its `<env>` block, OpenCode 2 before it. */
const DATE_LINE = /(?<=Today's date: )\w{3} \w{3} \d\d \d{4}(?=\n<\/env>|\n\n.*\n<env>)/;

/** Puts the owner's date and zone in place of the date that opencode has written into a system prompt. */
export function withOwnerDate(text: string, timezone: string, now = Date.now()): string {
  const date = new Date(`${localTime(now, timezone).date}T12:00`).toDateString();
  return text.replace(DATE_LINE, `${date} (${timezone})`);
}
