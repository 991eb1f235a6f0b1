import type { Plan } from '../../machines/heartbeat/plan.js';
import { figure, money } from '../../simulation/assumptions.js';
import { contextOf, type Forecast, type Question, type Totals } from '../../simulation/forecast.js';
import { sum } from '../../simulation/history.js';
import type { SimulatedAttempt } from '../../simulation/simulate.js';
import { isoTime, localTime } from '../../support/local-time.js';
import { oneLine } from '../../support/strings.js';

export interface Day {
  day: string;
  beats: number;
  cleanups: number;
  jobRuns: number;
  tokens: number;
  cost: number | null;
  first: string;
  last: string;
}

type Row = Array<string | number>;

export interface JobTotals {
  name: string;
  when: string;
  /** How often the job came due, and how many of those times called the model. */
  times: number;
  runs: number;
  tokens: number;
  /** The number of days on which the budget held the job back. */
  daysPutOff: number;
}

/** Sums up each day on which a beat or a job calls the model. `first` and `last` are the times of those. */
export function perDay({ attempts, jobAttempts, totals }: Forecast, { timezone }: Plan): Day[] {
  const days = new Map<string, Day>();
  const all = [...attempts, ...jobAttempts.filter(({ tokens }) => tokens !== undefined)].sort(
    (a, b) => a.time - b.time,
  );
  for (const attempt of all) {
    const { date, time } = localTime(attempt.time, timezone);
    const day = days.get(date) ?? {
      day: date,
      beats: 0,
      cleanups: 0,
      jobRuns: 0,
      tokens: 0,
      cost: null,
      first: time.slice(0, 5),
      last: '',
    };
    if ('name' in attempt) day.jobRuns++;
    else if (attempt.outcome !== 'skipped') day.beats++;
    day.cleanups += 'cleanup' in attempt && attempt.cleanup ? 1 : 0;
    day.tokens += attempt.tokens ?? 0;
    if (totals.cost !== null) day.cost = (day.cost ?? 0) + (attempt.cost ?? 0);
    day.last = time.slice(0, 5);
    days.set(date, day);
  }
  return [...days.values()];
}

export function perJob({ jobAttempts }: Forecast, { jobs = [] }: Question): JobTotals[] {
  return jobs.map(({ job: { name, when } }) => {
    const own = jobAttempts.filter((attempt) => attempt.name === name);
    const daysPutOff = own.filter(({ outcome }) => outcome === 'put off').length;
    const runs = own.filter(({ tokens }) => tokens !== undefined);
    return {
      name,
      when,
      times: own.length - daysPutOff,
      runs: runs.length,
      tokens: sum(runs, ({ tokens = 0 }) => tokens),
      daysPutOff,
    };
  });
}

export function beatLine(attempt: SimulatedAttempt, { timezone }: Plan): string {
  const { time, session, outcome, cleanup, tokens = 0, usage } = attempt;
  const size = usage ? `, context ${figure(contextOf(attempt))}` : '';
  return `${isoTime(time, timezone)}  ${session}  ${outcome}${cleanup ? `, after cleanup: ${cleanup}` : ''}  (${figure(tokens)} tokens${size})`;
}

export function dayTable(days: Day[], totals: Totals, jobs: JobTotals[]): string[] {
  const ifJobs = <Cell>(...cells: Cell[]): Cell[] => (jobs.length > 0 ? cells : []);
  const cells = ({ beats, cleanups, tokens, cost }: Day | Totals, jobRuns: number): Row => [
    beats,
    cleanups,
    ...ifJobs(jobRuns),
    tokens,
    ...(cost === null ? [] : [`$${money(cost)}`]),
  ];
  const jobRows = jobs.map(({ name, times, runs, tokens }) => [oneLine(name, 40), times, runs, tokens]);
  return [
    ...aligned([
      [
        'day',
        'beats',
        'cleanups',
        ...ifJobs('job runs'),
        'tokens',
        ...(totals.cost === null ? [] : ['cost']),
        'first',
        'last',
      ],
      ...days.map((day) => [day.day, ...cells(day, day.jobRuns), day.first, day.last]),
      ['total', ...cells(totals, totals.jobs.runs)],
    ]),
    '',
    ...ifJobs(...aligned([['job', 'times due', 'model runs', 'tokens'], ...jobRows]), ''),
    `Cleanup policy: ${totals.policy}.${totals.budgetBites ? ` The daily budget is first reached on ${totals.budgetBites}.` : ''}`,
  ];
}

export function policyTable(all: Totals[]): string[] {
  const row = (name: string, cell: (totals: Totals) => string | number): Row => [name, ...all.map(cell)];
  return [
    ...aligned([
      row('', ({ policy }) => policy),
      row('beats', ({ beats }) => figure(beats)),
      row('cleanups', ({ cleanups }) => figure(cleanups)),
      row('tokens', ({ tokens }) => figure(tokens)),
      row('cost', ({ cost }) => (cost === null ? 'unknown' : `$${money(cost)}`)),
      row('largest context', ({ largestContext }) => (largestContext === null ? 'unknown' : figure(largestContext))),
      row('sessions left behind', ({ sessionsLeft }) => figure(sessionsLeft)),
      row('sessions archived', ({ sessionsArchived }) => figure(sessionsArchived)),
      row('budget first reached', ({ budgetBites }) => budgetBites ?? 'never'),
    ]),
    '',
    ...(all.some(({ budgetBites }) => budgetBites)
      ? ['These totals let every beat run. In fact the budget would stop beats, from the day shown.']
      : []),
  ];
}

function aligned(rows: Row[]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => String(row[column] ?? '').length), 8) + 2;
  return rows.map((row) =>
    row
      .map((cell, column) => (column ? String(cell).padStart(width(column)) : String(cell).padEnd(width(0) - 2)))
      .join(''),
  );
}
