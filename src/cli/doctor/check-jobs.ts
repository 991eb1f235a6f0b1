import { join } from 'node:path';
import { settingsInForce } from '../../actors/heartbeat/heartbeat-status.js';
import { checkArgs } from '../../hooks/discovery/check-args.js';
import { Hooks } from '../../hooks/hooks.js';
import type { Job } from '../../machines/job/job.js';
import { budgetWarnings } from '../../simulation/assumptions.js';
import { forecast } from '../../simulation/forecast.js';
import { questionAbout } from '../../simulation/question.js';
import { messageOf } from '../../support/errors.js';
import { isVisibleName, namesIn, statOf } from '../../support/files.js';
import { DAY } from '../../support/spellings/calendar.js';
import { scheduleWarning } from '../../support/spellings/describe-schedule.js';
import { choices } from '../../support/strings.js';
import { JobFiles } from '../../workspace/jobs/job-files.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Finding, ok, problem, warning } from './finding.js';

/** A week has each weekly job in it. With very frequent jobs the forecast ends sooner, so that `doctor` stays quick. */
const LOOK_AHEAD = { duration: 7 * DAY, mostAttempts: 2000 };

export async function checkJobs(workspace: Workspace): Promise<Finding[]> {
  const reading = settingsInForce(workspace);
  const { settings } = reading;
  const files = namesIn(join(workspace.root, 'jobs')).filter(isVisibleName);
  const { jobs, problems } = await new JobFiles(workspace.root, () => ({ ...settings, jobs: true })).list();
  const cronDoubt = settings.heartbeat_cron && scheduleWarning({ kind: 'cron', cron: settings.heartbeat_cron });
  const ofHeartbeat = cronDoubt ? [warning(`heartbeat_cron is "${settings.heartbeat_cron}". ${cronDoubt}`)] : [];
  if (!settings.jobs)
    return jobs.length > 0
      ? [...ofHeartbeat, warning('jobs/ holds jobs, but they are off. Set "jobs": true in config/evolve.jsonc.')]
      : ofHeartbeat;

  const findings = [
    ...ofHeartbeat,
    ...problems.map(({ message }) => problem(message)),
    ...jobs
      .filter(({ directory, enabled, remind }) => directory && enabled && !remind && !statOf(directory)?.isDirectory())
      .map(({ name, directory }) =>
        problem(`jobs/${name}.md can't run: its directory, ${directory}, is gone or is no folder.`),
      ),
    ...files
      .filter((file) => /\.(?:md\.txt|markdown|txt|ya?ml)$/i.test(file))
      .map((file) => warning(`jobs/${file} is not a job, since its name does not end in .md.`)),
    ...jobs.flatMap(({ name, when, schedule }) => {
      const doubt = scheduleWarning(schedule);
      return doubt ? [warning(`jobs/${name}.md has "when: ${when}". ${doubt}`)] : [];
    }),
    ...(await checkWatches(workspace, jobs)),
    ok(`jobs/: ${jobs.map(({ name, when }) => `${name} (${when})`).join(', ') || 'none'}`),
  ];
  const hasBudget = settings.heartbeat_daily_tokens || settings.heartbeat_daily_cost;
  if (!hasBudget || !reading.heartbeatSafe || jobs.every(({ remind }) => remind)) return findings;
  const { question } = await questionAbout(workspace, reading, LOOK_AHEAD.duration);
  return [...findings, ...budgetWarnings(await forecast({ ...question, ...LOOK_AHEAD }), question.plan).map(warning)];
}

async function checkWatches(workspace: Workspace, jobs: Job[]): Promise<Finding[]> {
  if (!jobs.some(({ watch }) => watch)) return [];
  const tools = (await new Hooks(workspace).current()).flatMap(({ registration }) => registration.tools);
  return jobs.flatMap(({ name, watch }) => {
    if (!watch) return [];
    const tool = tools.find(({ fullName }) => fullName === watch.tool);
    const names = choices(
      watch.tool,
      tools.map(({ fullName }) => fullName),
    );
    if (!tool)
      return [problem(`jobs/${name}.md watches "${watch.tool}", which no hook has. The hooks' tools are: ${names}.`)];
    try {
      checkArgs({ name: watch.tool, parameters: tool.parameters }, watch.args);
      return [];
    } catch (error) {
      return [problem(`jobs/${name}.md: ${messageOf(error)}`)];
    }
  });
}
