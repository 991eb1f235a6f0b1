import { isDeepStrictEqual } from 'node:util';
import * as z from 'zod';
import { jobsStatus } from '../../actors/job/jobs-status.js';
import { checkArgs } from '../../hooks/discovery/check-args.js';
import type { Hooks } from '../../hooks/hooks.js';
import { leastGap } from '../../machines/heartbeat/pace.js';
import type { Job } from '../../machines/job/job.js';
import { limits } from '../../support/limits.js';
import { dayAndTime } from '../../support/local-time.js';
import { scheduleWarning } from '../../support/spellings/describe-schedule.js';
import { writeDuration } from '../../support/spellings/duration.js';
import { nextTimes, readWhenFrom, shortestGap } from '../../support/spellings/when.js';
import { choices, cutMiddle, oneLine } from '../../support/strings.js';
import { splitThinking } from '../../support/thinking.js';
import { toPlan } from '../../workspace/settings/plan.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Call, defineTool, type Tool } from '../tool.js';
import { describeLosses, describeSaved } from './job-answers.js';
import { assertMayGiveTask, describePlace, projectOfCall } from './job-project.js';

export const MOST_JOBS = 50;
const LONGEST_PROMPT = 8000;
/** The least gap where the heartbeat is off and `heartbeat_min_ms` is not set. */
const MINUTE = 60_000;

export const jobTools: Tool[] = [
  defineTool({
    name: 'evolve_job_set',
    description:
      'Schedule a check, a task or a reminder: every morning, each Friday, or once. Or change one: what you leave out stays. A snooze is a second job, with a new name.',
    parameters: {
      name: z.string().describe('Such as status-check'),
      when: z
        .string()
        .optional()
        .describe(
          'A new job needs this and prompt. In the owner\'s zone: "daily 8am", "friday 17:00", "every 15m", cron, or once: "in 20m", "tomorrow 9am"',
        ),
      prompt: z.string().optional().describe('The whole task: the job does not see this chat'),
      remind: z.boolean().optional().describe('True for a reminder: the prompt itself is sent to the owner'),
      watch: z
        .object({ tool: z.string(), args: z.record(z.string(), z.unknown()).optional() })
        .optional()
        .describe("Call this hook's tool first, and run only if its result changed. An empty tool ends that"),
      model: z.string().optional().describe('provider/model'),
      enabled: z.boolean().optional().describe('False turns it off'),
    },
    patterns: ({ name }) => [name],
    async run({ name, when, prompt, remind, watch, model, enabled }, call, { workspace, hooks }) {
      const { jobs, settings } = workspace;
      const now = Date.now();
      const project = await projectOfCall(workspace, call);
      const changes = {
        // Some models send an empty text for what they leave out.
        when: when ? readWhenFrom(now, when, settings.timezone).when : undefined,
        remind: remind === false ? null : remind,
        watch: watch && (watch.tool ? await checkedWatch(hooks, watch) : null),
        model: model === '' ? null : model,
        enabled: enabled === true ? null : enabled,
        // A job has the rights of the agent that made it, and never those of the heartbeat's.
        agent: call.session.ref().agent === settings.heartbeat_agent ? undefined : call.session.ref().agent,
      };

      const { job, before, wrongText } = await committed(workspace, `Set the job ${name}`, async () => {
        const { job: before, names, wrongText } = await assertMayChange(workspace, name, call);
        if (!names.includes(name) && names.length >= MOST_JOBS)
          throw new Error(`There are ${MOST_JOBS} jobs already, which is the most. Delete one first.`);
        if (!names.includes(name) && !(when && prompt))
          throw new Error(
            `Nothing was saved. A new job needs "when", and a "prompt" that says what to do. The jobs so far: ${choices(name, names)}.`,
          );
        const task = prompt ? checkedPrompt(prompt, remind ?? before?.remind) : undefined;
        // A reminder runs nowhere, so it gets its project only if it becomes a job.
        const getsProject = before?.remind ? remind === false && !before.directory : !names.includes(name) && !remind;
        const directory = getsProject ? project : undefined;
        const job = await jobs.write(name, { ...changes, prompt: task, directory }, (written) => {
          assertMayGiveTask(before, written, project, call);
          assertRunsAs(workspace, name, written.agent, call);
          if (written.enabled) assertPace(workspace, written, before, call, now);
        });
        return { job, before, wrongText };
      });
      const notes = [scheduleWarning(job.schedule), ...describeLosses(before ?? wrongText, job)];
      return [describeSaved(workspace, job, now) + describePlace(job, project), ...notes].filter(Boolean).join('\n');
    },
  }),
  defineTool({
    name: 'evolve_job_list',
    description: 'List the jobs.',
    onlyReads: true,
    parameters: {},
    async run(_args, _call, { workspace }) {
      const list = await workspace.jobs.list();
      const room = Math.floor(limits.toolOutput / 2 / list.jobs.length);
      const lines = jobsStatus(workspace, list).jobs.map(({ name, when, next, held, last, agent }, index) => {
        const { remind, watch, directory, prompt = '' } = list.jobs[index] ?? {};
        const facts = {
          name,
          when,
          next,
          held: held ?? undefined,
          remind: remind || undefined,
          watch,
          agent,
          directory,
        };
        return JSON.stringify({ ...facts, last: last ?? undefined, prompt: cutMiddle(prompt, room) });
      });
      const all = [...lines, ...list.problems.map(({ message }) => message)].join('\n');
      return all.slice(0, limits.toolOutput) || 'There are no jobs.';
    },
  }),
  defineTool({
    name: 'evolve_job_delete',
    description: 'Delete a job.',
    parameters: { name: z.string().describe("The job's name") },
    patterns: ({ name }) => [name],
    run: ({ name }, call, { workspace }) =>
      committed(workspace, `Delete the job ${name}`, async () => {
        const { names } = await assertMayChange(workspace, name, call);
        if (await workspace.jobs.remove(name)) return `The job "${name}" is deleted.`;
        // Only a name that has the given one in it is offered, since a model deletes what it is told to.
        const [meant, ...others] = names.filter((each) => wordsOf(each).includes(wordsOf(name)));
        if (meant && others.length === 0)
          throw new Error(
            `Wrong name. Try again with "name": ${JSON.stringify(meant)}, or another of the jobs: ${choices(name, names)}.`,
          );
        throw new Error(`There is no job "${oneLine(name, 100)}". The jobs are: ${choices(name, names)}.`);
      }),
  }),
];

/** A name's words, with a space at each end, so that only whole words are found in another. */
function wordsOf(name: string): string {
  const words =
    name
      .toLowerCase()
      .replace(/\.md$/, '')
      .match(/[\p{L}\p{N}]+/gu) ?? [];
  return ` ${words.join(' ')} `;
}

/** Commits the owner's own edits first, so that git has whatever the change replaces. */
async function committed<T>({ repository }: Workspace, subject: string, change: () => Promise<T>): Promise<T> {
  const turn = await repository.takeTurn();
  try {
    await turn.catchUp();
    const result = await change();
    await turn.commit(oneLine(subject));
    return result;
  } finally {
    await turn.release();
  }
}

/**
 * Throws unless the caller may create, change or delete this job. Gives the job as it is now, or the text of its
 * file if that is wrong, and the names of all jobs, wrong ones too.
 */
async function assertMayChange(
  workspace: Workspace,
  name: string,
  call: Call,
): Promise<{ job?: Job; wrongText?: string; names: string[] }> {
  if (!workspace.settings.jobs) throw new Error('Jobs are off. The owner can turn them on with the setting "jobs".');
  // A subagent may be held back by its parent's rules, which a job would not be.
  if (call.session.ref().parent)
    throw new Error("A subagent can't change jobs. Leave that to the agent that called you.");
  const { jobs, problems } = await workspace.jobs.list();
  const job = jobs.find((each) => each.name === name);
  // A wrong file may not be valid YAML, so its agent is looked for in the text.
  const text = job ? undefined : workspace.jobs.textOf(name);
  const agent = job?.agent ?? /\bagent["']?\s*:\s*["']?([^\s"',}#]+)/i.exec(text ?? '')?.[1];
  if (job || text !== undefined) assertRunsAs(workspace, name, agent, call);
  // A file in a subfolder is a problem, and no job that a tool could reach.
  const names = [...jobs, ...problems].map((each) => each.name).filter((each) => !each.includes('/'));
  return { job, wrongText: text, names };
}

function checkedPrompt(written: string, isReminder = false): string {
  // A reminder's text goes to the owner as a report.
  const prompt = isReminder ? splitThinking(written).text : written;
  if (!prompt.trim() || prompt.length > LONGEST_PROMPT)
    throw new Error(`The prompt must say what to do, in at most ${LONGEST_PROMPT} characters.`);
  return prompt;
}

function assertRunsAs({ settings, jobs }: Workspace, name: string, agent: string | undefined, { session }: Call): void {
  const owner = agent ?? settings.heartbeat_agent;
  if (owner === session.ref().agent) return;
  throw new Error(
    `That job runs as the agent "${owner}". Only that agent can change it, or the owner in ${jobs.pathOf(name)}.`,
  );
}

function assertPace(
  workspace: Workspace,
  { schedule }: Job,
  before: Job | undefined,
  { session }: Call,
  now: number,
): void {
  const { timezone } = workspace.settings;
  const gap = leastGap(toPlan(workspace.settingsReading()), now);
  const least = gap > 0 ? gap : MINUTE;
  const [first] = nextTimes(schedule, now, timezone, 1);
  const wasDueAnyway = before?.enabled && isDeepStrictEqual(before.schedule, schedule);
  // A one-time job whose time has passed may still wait for a retry or for the budget.
  if (first === undefined && wasDueAnyway && jobsStatus(workspace, { jobs: [before], problems: [] }).jobs[0]?.next)
    return;
  if (first === undefined) throw new Error(`That time has passed. It is now ${dayAndTime(now, timezone)}.`);
  if (shortestGap(schedule, now) < least)
    throw new Error(
      `Nothing was saved: the owner allows a job every ${writeDuration(least)} at most (heartbeat_min_ms).`,
    );
  // Otherwise a run could set a job for the next moment, whose run sets another, without end.
  const { job, heartbeat } = session.ref();
  if ((job || heartbeat) && !wasDueAnyway && first - now < least)
    throw new Error(
      `Nothing was saved: from here, a job must start ${writeDuration(least)} ahead or more (heartbeat_min_ms).`,
    );
}

async function checkedWatch(hooks: Hooks, { tool, args }: { tool: string; args?: Record<string, unknown> }) {
  const tools = (await hooks.current()).flatMap(({ registration }) => registration.tools);
  const found = tools.find(({ fullName }) => fullName === tool);
  if (found) return { tool, args: checkArgs({ name: tool, parameters: found.parameters }, args) };
  const names = choices(
    tool,
    tools.map(({ fullName }) => fullName),
  );
  throw new Error(`A watch calls a hook's tool, and "${oneLine(tool, 100)}" is not one. Those are: ${names}.`);
}
