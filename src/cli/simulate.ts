import type { Command } from 'commander';
import type { Plan } from '../machines/heartbeat/plan.js';
import { type SimulatedAttempt, simulate } from '../simulation/simulate.js';
import { isoTime, localTime } from '../support/local-time.js';
import { choices } from '../support/strings.js';
import { toPlan } from '../workspace/plan.js';
import { readSettings } from '../workspace/read-settings.js';
import { settingsSchema } from '../workspace/settings-schema.js';
import { toLedger } from '../workspace/stored-ledger.js';
import { amount, type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from './shared.js';

interface Options extends CommonOptions {
  days: number;
  set?: string[];
  tokens: number;
  summaryTokens: number;
  seconds: number;
  beats?: boolean;
}

const DAY = 86_400_000;
const MOST_BEATS = 20_000;

export function simulateCommand(): Command {
  return workspaceCommand(
    'simulate',
    "run the real heartbeat machine on a simulated clock, with the workspace's settings and counters",
  )
    .option('--days <count>', 'how far ahead', amount(90), 3)
    .option('--set <field=value...>', 'override settings, as in --set heartbeat_ms=600000 heartbeat_cleanup=new')
    .option('--tokens <count>', 'assumed for one beat', amount(), 3000)
    .option('--summary-tokens <count>', 'assumed for one compaction', amount(), 5000)
    .option('--seconds <count>', 'assumed for one beat', amount(), 20)
    .option('--beats', 'list every beat')
    .action(run);
}

async function run(options: Options): Promise<void> {
  const workspace = openWorkspace(options);
  const reading = readSettings(workspace.root, { ...process.env, ...overrides(options.set ?? []) });
  if (!reading.heartbeatSafe)
    throw new Error(`The heartbeat is off until the settings are fixed:\n${reading.problems.join('\n')}`);
  const plan = toPlan(reading);
  const { days, tokens, summaryTokens, seconds } = options;
  const attempts = await simulate({
    plan,
    ledger: toLedger(workspace.state.read()),
    start: Date.now(),
    duration: plan.on ? days * DAY : 0,
    mostAttempts: MOST_BEATS,
    beat: () => ({ tokens, duration: seconds * 1000 }),
    summaryTokens,
  });

  const assumptions = [
    `A beat takes ${seconds} s and ${tokens} tokens, and a compaction ${summaryTokens} tokens. Real beats cost more as their session grows.`,
    'opencode runs all the time, no other session is busy, no hook skips a beat, and nothing fails.',
    ...(attempts.length === MOST_BEATS ? [`The simulation stops after ${MOST_BEATS} beats.`] : []),
  ];
  const beats = attempts.map(({ states: _, time, ...rest }) => ({ time: isoTime(time, plan.timezone), ...rest }));
  const byDay = perDay(attempts, plan);
  if (options.json) return printJson({ plan, assumptions, days: byDay, beats });
  if (!plan.on) return print('The heartbeat is off: heartbeat_ms is not above 0.');

  const row = (cells: Array<string | number>): string =>
    cells.map((cell, index) => (index ? String(cell).padStart(10) : String(cell).padEnd(10))).join('');
  const sum = (key: 'beats' | 'cleanups' | 'tokens'): number => byDay.reduce((total, day) => total + day[key], 0);
  for (const { time, session, outcome, cleanup } of beats) {
    if (options.beats) print(`${time}  ${session}  ${outcome}${cleanup ? `, after cleanup: ${cleanup}` : ''}`);
  }
  print(row(['day', 'beats', 'cleanups', 'tokens', 'first', 'last']), ...byDay.map((day) => row(Object.values(day))));
  print(
    row(['total', sum('beats'), sum('cleanups'), sum('tokens')]),
    '',
    `Cleanup policy: ${plan.policy}. Assumed:`,
    ...assumptions.map((line) => `- ${line}`),
  );
}

/** As the environment would give them, so that they are read and checked in the same way. */
function overrides(pairs: string[]): Record<string, string> {
  const fields = Object.keys(settingsSchema.shape);
  const entries = pairs.map((pair) => {
    const [, field = pair, value] = /^(.*?)=(.+)$/s.exec(pair) ?? [];
    if (!value || !fields.includes(field))
      throw new Error(`--set takes field=value, not "${pair}". The fields are: ${choices(field, fields)}.`);
    return [`EVOLVE_${field.toUpperCase()}`, value];
  });
  return Object.fromEntries(entries);
}

function perDay(attempts: SimulatedAttempt[], { timezone }: Plan) {
  const days = new Map<
    string,
    { day: string; beats: number; cleanups: number; tokens: number; first: string; last: string }
  >();
  for (const attempt of attempts) {
    const { date, time } = localTime(attempt.time, timezone);
    const day = days.get(date) ?? { day: date, beats: 0, cleanups: 0, tokens: 0, first: time.slice(0, 5), last: '' };
    day.beats++;
    day.cleanups += attempt.cleanup ? 1 : 0;
    day.tokens += attempt.tokens ?? 0;
    day.last = time.slice(0, 5);
    days.set(date, day);
  }
  return [...days.values()];
}
