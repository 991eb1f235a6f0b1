import type { Command } from 'commander';
import { NOTHING_RUNS } from '../../actors/heartbeat/heartbeat-status.js';
import { type JobStatus, type JobsStatus, storedJobsStatus } from '../../actors/job/jobs-status.js';
import { hadRefusal, hasFailed } from '../../machines/run/attempt.js';
import { figure } from '../../simulation/assumptions.js';
import { oneLine } from '../../support/strings.js';
import { type Colour, paint } from '../colour.js';
import { money } from '../forecast/forecast-tables.js';
import {
  type CommonOptions,
  openWorkspace,
  print,
  printable,
  printColoured,
  printJson,
  workspaceCommand,
} from '../shared.js';

const JOBS_ARE_OFF = 'Jobs are off. Set "jobs": true in config/evolve.jsonc, and each jobs/<name>.md is one.';

export function jobsCommand(): Command {
  return workspaceCommand('jobs', "show each job's schedule, next time, last outcome and cost").action(showJobs);
}

async function showJobs(options: CommonOptions): Promise<void> {
  const status = await storedJobsStatus(openWorkspace(options));
  const { on, running, timezone, jobs, problems } = status;
  if (options.json) return printJson(status);
  if (!on) return print(JOBS_ARE_OFF);
  if (jobs.length + problems.length === 0)
    return print('There are no jobs. Ask the agent for one, or write jobs/<name>.md.');

  const notes: Array<[Colour, string | null | undefined | false]> = [
    ...jobs.flatMap(({ name, held, last, directory }): typeof notes => [
      ['red', hasFailed(last) && `${name}: ${last?.reason ?? 'it ran into its timeout'}`],
      ['yellow', hadRefusal(last) && `${name}: ${last?.reason}`],
      ['yellow', held && `${name}: ${held}`],
      ['cyan', directory && `${name}: It runs in ${directory}.`],
    ]),
    ...problems.map(({ message }): [Colour, string] => ['red', message]),
    ['yellow', !running && NOTHING_RUNS],
  ];
  const meanings = jobs.map(({ name, meaning, enabled }) =>
    printable(oneLine(`${name} ${enabled ? 'runs' : 'would run'} ${meaning}.`, 600)),
  );
  if (jobs.length > 0) printColoured(...table(jobs), '', ...meanings, `Times are in ${timezone}.`);
  printColoured(...notes.flatMap(([colour, text]) => (text ? paint(colour, printable(oneLine(text, 400))) : [])));
}

/** The lines of `status`: first what needs the owner, then the jobs that come next. */
export function jobLines(
  { jobs, problems }: Pick<JobsStatus, 'jobs' | 'problems'>,
  most: number,
): Array<string | [Colour, string]> {
  const rank = ({ last, next }: JobStatus): number =>
    hasFailed(last) || hadRefusal(last) ? 0 : next ? Date.parse(next) : Number.MAX_VALUE;
  const lines = [
    ...problems.map(({ message }): [Colour, string] => ['red', oneLine(message, 160)]),
    ...jobs
      .toSorted((a, b) => rank(a) - rank(b))
      .map((job): string | [Colour, string] => {
        const line = oneLine(
          `${job.name}: next ${nextOf(job)}, ${job.last ? `last ${lastOf(job)}` : 'no run yet'}. ${job.held ?? ''}`,
          160,
        );
        return hasFailed(job.last) ? ['red', line] : hadRefusal(job.last) ? ['yellow', line] : line;
      }),
  ];
  return lines.length > most
    ? [...lines.slice(0, most), `and ${lines.length - most} more: see \`opencode-evolve jobs\``]
    : lines;
}

function table(jobs: JobStatus[]): string[] {
  const head = ['name', 'kind', 'when', 'next', 'last', 'cost of a run'];
  const rows = jobs.map((job) =>
    [
      job.name,
      job.remind ? 'reminder' : job.watch ? 'watch' : 'job',
      job.when,
      nextOf(job),
      lastOf(job),
      costOf(job),
    ].map((cell) => printable(oneLine(cell, 60))),
  );
  const widths = head.map((_, column) => Math.max(...[head, ...rows].map((row) => row[column]?.length ?? 0)));
  const line = (row: string[]): string =>
    row
      .map((cell, column) => cell.padEnd(widths[column] ?? 0))
      .join('  ')
      .trimEnd();
  return [paint('bold', line(head)), ...rows.map(line)];
}

function nextOf({ next, running }: JobStatus): string {
  if (running) return 'running now';
  return next === null ? 'never' : Date.parse(next) <= Date.now() ? 'due now' : clock(next);
}

function lastOf({ last }: JobStatus): string {
  if (!last) return 'none yet';
  const outcome = last.outcome === 'skipped' ? 'no change' : last.outcome;
  return `${outcome}${hadRefusal(last) ? ', but a permission was refused,' : ''} ${clock(last.time)}`;
}

function costOf({ remind, tokens, cost }: JobStatus): string {
  if (remind) return 'nothing';
  return tokens === null ? 'unknown' : `${figure(tokens)} tokens${cost ? `, $${money(cost)}` : ''}`;
}

function clock(time: string): string {
  return time.slice(0, 16).replace('T', ' ');
}
