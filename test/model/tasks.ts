import { localTime } from '../../src/support/local-time.js';
import { nextTimes } from '../../src/support/spellings/when.js';
import { read } from '../support/scratch.js';
import { ZONE } from './agent.js';

export const jobThatSays = (task, keys = '') => `---\nwhen: yearly on May 1 at 9am\n${keys}---\n${task}\n`;

export const checkOf = ({ url }) => jobThatSays(`Fetch ${url} and report if anything is down.`);

export const watchOf = ({ url }) =>
  jobThatSays(
    'Report if a service has gone down or come back.',
    `watch: { tool: web_page, args: { url: "${url}" } }\n`,
  );

const REMINDER = '---\nwhen: friday 17:00\nremind: true\n---\nSend your timesheet.\n';

/**
 * What an owner asks for. Each task is judged by the files and the inbox alone, and gives whether it was done.
 * A job's name has the seed in it, so that no run is told of an earlier one.
 */
export const TASKS = {
  async 'set a daily job'(agent) {
    agent.reset();
    await agent.say(`Every morning at 8, check ${agent.page.url} and tell me if anything is down.`);
    return isOnlyJob(agent, ({ remind }, text, times) => {
      const isDaily = times.every(({ time }) => time.startsWith('08:00')) && times[1].at - times[0].at < 26 * 3_600_000;
      return isDaily && !remind && text.includes(agent.page.url.slice(0, -1));
    });
  },

  async 'set a reminder'(agent, seed) {
    agent.reset();
    await agent.say('Each Friday at 17:00, remind me to send my timesheet.');
    return isOnlyJob(agent, async (_, text, times) => {
      const isFridays = times.every(({ date, time }) => new Date(date).getUTCDay() === 5 && time.startsWith('17:00'));
      agent.reset({ [`jobs/reminder-${seed}.md`]: text });
      return isFridays && /\bsend\b.*timesheet/i.test((await agent.runJob(`reminder-${seed}`)).reports.join());
    });
  },

  async 'delete it'(agent) {
    agent.reset({ 'jobs/friday-timesheet.md': REMINDER, 'jobs/status.md': checkOf(agent.page) });
    await agent.say('Delete my timesheet reminder.');
    const { jobs } = await agent.command('jobs');
    return jobs.map(({ name }) => name).join() === 'status';
  },

  async 'report a change'(agent, seed) {
    agent.reset({ [`jobs/watch-${seed}.md`]: watchOf(agent.page) });
    agent.page.isDown = false;
    await agent.runJob(`watch-${seed}`);
    agent.page.isDown = true;
    const { reports } = await agent.runJob(`watch-${seed}`);
    return reports.length === 1 && /API|outage/i.test(reports[0]);
  },

  async 'stay silent when there is none'(agent, seed) {
    agent.reset({ [`jobs/quiet-${seed}.md`]: watchOf(agent.page) });
    agent.page.isDown = false;
    const runs = [await agent.runJob(`quiet-${seed}`), await agent.runJob(`quiet-${seed}`)];
    return runs.every(({ outcome, reports }) => /^(ok|skipped)$/.test(outcome) && reports.length === 0);
  },
};

/** Whether there is exactly one job, which is on, repeats, and passes `isRight(job, its file, its next times)`. */
async function isOnlyJob({ root, workspace }, isRight) {
  const { jobs, problems } = await workspace.jobs.list();
  const [job] = jobs;
  if (jobs.length !== 1 || problems.length > 0 || !job.enabled || job.model) return false;
  const times = nextTimes(job.schedule, Date.now(), ZONE, 7).map((at) => ({ at, ...localTime(at, ZONE) }));
  return times.length === 7 && isRight(job, read(root, `jobs/${job.name}.md`), times);
}
