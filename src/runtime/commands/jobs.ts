import { NOTHING_RUNS } from '../../actors/heartbeat/heartbeat-status.js';
import { type JobStatus, type JobsStatus, storedJobsStatus } from '../../actors/job/jobs-status.js';
import { hadRefusal, hasFailed } from '../../machines/run/attempt.js';
import { figure, money } from '../../simulation/assumptions.js';
import { plainText } from '../../support/plain-text.js';
import { oneLine } from '../../support/strings.js';
import type { Workspace } from '../../workspace/workspace.js';
import type { Answer, Colour, Style } from './answer.js';

const JOBS_ARE_OFF = 'Jobs are off. Set "jobs": true in config/evolve.jsonc, and each jobs/<name>.md is one.';

export async function showJobs(workspace: Workspace, style: Style): Promise<Answer> {
  const status = await storedJobsStatus(workspace);
  return { text: describeJobs(status, style), json: status };
}

function describeJobs({ on, running, timezone, jobs, problems }: JobsStatus, style: Style): string {
  if (!on) return JOBS_ARE_OFF;
  if (jobs.length + problems.length === 0) return 'There are no jobs. Ask the agent for one, or write jobs/<name>.md.';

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
    plainText(oneLine(`${name} ${enabled ? 'runs' : 'would run'} ${meaning}.`, 600)),
  );
  return [
    ...(jobs.length > 0 ? [...table(jobs, style), '', ...meanings, `Times are in ${timezone}.`] : []),
    ...notes.flatMap(([colour, text]) => (text ? style.paint(colour, plainText(oneLine(text, 400))) : [])),
  ].join('\n');
}

/** The lines of `status`: first what needs the owner, then the jobs that come next. */
export function jobLines(
  { jobs, problems }: Pick<JobsStatus, 'jobs' | 'problems'>,
  most: number,
  { program }: Style,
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
    ? [...lines.slice(0, most), `and ${lines.length - most} more: see \`${program} jobs\``]
    : lines;
}

function table(jobs: JobStatus[], { paint, hasColumns }: Style): string[] {
  const head = ['name', 'kind', 'when', 'next', 'last', 'cost of a run'];
  const rows = jobs.map((job) =>
    [
      job.name,
      job.remind ? 'reminder' : job.watch ? 'watch' : 'job',
      job.when,
      nextOf(job),
      lastOf(job),
      costOf(job),
    ].map((cell) => plainText(oneLine(cell, 60))),
  );
  if (!hasColumns)
    return rows.map(
      ([name, kind, when, next, last, cost]) =>
        `${name} (${kind}, ${when})\n  Next: ${next}. Last: ${last}. A run costs: ${cost}.`,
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
