import { isDeepStrictEqual } from 'node:util';
import { NOTHING_RUNS } from '../../actors/heartbeat/heartbeat-status.js';
import { readJobRecord } from '../../actors/job/jobs.js';
import { jobsStatus } from '../../actors/job/jobs-status.js';
import type { Job } from '../../machines/job/job.js';
import { currentRecord } from '../../machines/job/record.js';
import { dayAndTime, zoneName } from '../../support/local-time.js';
import { describeSchedule } from '../../support/spellings/describe-schedule.js';
import { nextTimes } from '../../support/spellings/when.js';
import type { Workspace } from '../../workspace/workspace.js';

/** A model that means to add a job may pick a name that is in use, such as the one in the tool's description. */
const REPLACED =
  'A job had this name already, and its task is replaced. If your owner did not ask for that, tell them.';

/** The schedule in plain words and its next times let the model see a mistake in `when`, and tell the owner. */
export function describeSaved(workspace: Workspace, job: Job, now: number): string {
  const { timezone } = workspace.settings;
  const saved = `Saved "${job.name}"${job.remind ? ' as a reminder' : job.watch ? ` as a watch of ${job.watch.tool}` : ''}.`;
  const meaning = describeSchedule(job.schedule, timezone);
  if (!job.enabled) return `${saved} It is off until "enabled" is true, and then runs ${meaning}.`;
  // An interval that has not changed keeps its rhythm.
  const { from } = currentRecord(job, readJobRecord(workspace, job), now);
  const start = job.schedule.kind === 'every' && from ? now - ((now - from) % job.schedule.interval) : now;
  const times = nextTimes(job.schedule, start, timezone, 3).map((time) => dayAndTime(time, timezone));
  const { jobs, running } = jobsStatus(workspace, { jobs: [job], problems: [] });
  const caveat = jobs[0]?.held ?? (running ? undefined : NOTHING_RUNS);
  const lead = job.schedule.kind === 'once' ? 'It runs once' : `It runs ${meaning}. Its next times`;
  const timing =
    times.length > 0
      ? `${lead}, in ${zoneName(timezone)}: ${times.join(', ')}`
      : `It was to run ${meaning}, and is still due`;
  return `${saved} ${timing}.${caveat ? `\nTell your owner: ${caveat}` : ''}`;
}

/** Says what a change has taken away, which the model may not have meant. Of a wrong file, `before` is the text. */
export function describeLosses(before: Job | string | undefined, job: Job): string[] {
  if (before === undefined) return [];
  if (typeof before === 'string') return before.trimEnd().endsWith(`\n${job.prompt}`) ? [] : [REPLACED];
  const losses = before.prompt === job.prompt ? [] : [REPLACED];
  if (before.schedule.kind === 'once' || isDeepStrictEqual(before.schedule, job.schedule)) return losses;
  const old = JSON.stringify(before.when);
  const lost =
    job.schedule.kind === 'once'
      ? `It no longer repeats, and is deleted after that run. To get its schedule back, set it again now with "when": ${old}. For a snooze, then add a second job with a new name.`
      : `That replaces its schedule ${old}.`;
  return [lost, ...losses];
}
