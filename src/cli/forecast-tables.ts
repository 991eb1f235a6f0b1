import type { Plan } from '../machines/heartbeat/plan.js';
import { figure } from '../simulation/assumptions.js';
import { contextOf, type Forecast, type Totals } from '../simulation/forecast.js';
import type { SimulatedAttempt } from '../simulation/simulate.js';
import { isoTime, localTime } from '../support/local-time.js';

export interface Day {
  day: string;
  beats: number;
  cleanups: number;
  tokens: number;
  cost: number | null;
  first: string;
  last: string;
}

type Row = Array<string | number>;

export function perDay({ attempts, totals }: Forecast, { timezone }: Plan): Day[] {
  const days = new Map<string, Day>();
  for (const attempt of attempts) {
    const { date, time } = localTime(attempt.time, timezone);
    const day = days.get(date) ?? {
      day: date,
      beats: 0,
      cleanups: 0,
      tokens: 0,
      cost: null,
      first: time.slice(0, 5),
      last: '',
    };
    day.beats++;
    day.cleanups += attempt.cleanup ? 1 : 0;
    day.tokens += attempt.tokens ?? 0;
    if (totals.cost !== null) day.cost = (day.cost ?? 0) + (attempt.cost ?? 0);
    day.last = time.slice(0, 5);
    days.set(date, day);
  }
  return [...days.values()];
}

export function beatLine(attempt: SimulatedAttempt, { timezone }: Plan): string {
  const { time, session, outcome, cleanup, tokens = 0, usage } = attempt;
  const size = usage ? `, context ${figure(contextOf(attempt))}` : '';
  return `${isoTime(time, timezone)}  ${session}  ${outcome}${cleanup ? `, after cleanup: ${cleanup}` : ''}  (${figure(tokens)} tokens${size})`;
}

export function dayTable(days: Day[], totals: Totals): string[] {
  const cells = ({ beats, cleanups, tokens, cost }: Day | Totals): Row => [
    beats,
    cleanups,
    tokens,
    ...(cost === null ? [] : [money(cost)]),
  ];
  return [
    ...aligned([
      ['day', 'beats', 'cleanups', 'tokens', ...(totals.cost === null ? [] : ['cost']), 'first', 'last'],
      ...days.map((day) => [day.day, ...cells(day), day.first, day.last]),
      ['total', ...cells(totals)],
    ]),
    '',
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
      row('cost', ({ cost }) => (cost === null ? 'unknown' : money(cost))),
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

function money(cost: number): string {
  return cost.toFixed(cost > 0 && cost < 0.1 ? 4 : 2);
}

function aligned(rows: Row[]): string[] {
  const width = (column: number): number => Math.max(...rows.map((row) => String(row[column] ?? '').length), 8) + 2;
  return rows.map((row) =>
    row
      .map((cell, column) => (column ? String(cell).padStart(width(column)) : String(cell).padEnd(width(0) - 2)))
      .join(''),
  );
}
