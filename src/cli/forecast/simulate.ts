import { writeFileSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Plan } from '../../machines/heartbeat/plan.js';
import { assumptionsOf, basisOf, budgetWarnings } from '../../simulation/assumptions.js';
import { compare, daysToCompare, USUAL_DAYS } from '../../simulation/compare.js';
import { type Forecast, forecast, MOST_BEATS, MOST_DAYS, type Question } from '../../simulation/forecast.js';
import { type Provider, withProvider } from '../../simulation/provider.js';
import { questionAbout, RUN_SECONDS } from '../../simulation/question.js';
import { messageOf } from '../../support/errors.js';
import { isoTime } from '../../support/local-time.js';
import { DAY } from '../../support/spellings/calendar.js';
import { AMOUNT } from '../../support/spellings/numbers.js';
import { readAs } from '../../support/spellings/spelling.js';
import { choices } from '../../support/strings.js';
import { readSettings, type SettingsReading } from '../../workspace/settings/read-settings.js';
import { settingsSchema } from '../../workspace/settings/settings-schema.js';
import { amount, type CommonOptions, openWorkspace, print, printJson, workspaceCommand } from '../shared.js';
import { comparisonAssumptions, verdictOn } from './comparison.js';
import { beatLine, dayTable, perDay, perJob, policyTable } from './forecast-tables.js';
import { readLifetime, readPrice } from './provider-options.js';

interface Options extends CommonOptions, Provider {
  days?: number;
  set?: string[];
  tokens?: number;
  summaryTokens?: number;
  seconds: number;
  beats?: boolean;
  compare?: boolean;
  plot?: string;
}

const SUMMARY_TOKENS = 5000;

export function simulateCommand(): Command {
  return workspaceCommand(
    'simulate',
    "forecast the beats, the jobs, their tokens and their cost, from the workspace's settings and recent runs",
  )
    .option(
      '--days <count>',
      `how far ahead (default: ${USUAL_DAYS}, or as long as --compare needs)`,
      amount(MOST_DAYS),
    )
    .option('--set <field=value...>', 'override settings, as in --set heartbeat_ms=10m heartbeat_cleanup=new')
    .option('--compare', 'show the four cleanup policies side by side')
    .option('--plot <file>', 'draw that comparison, as SVG', svgFile)
    .option('--price <in>,<out>[,<cached>]', 'dollars for a million tokens, as in 3,15,0.30', readPrice)
    .addOption(
      new Option('--cache <lifetime>', "how long the provider's cache lasts, as in 5m or 1h, or none")
        .argParser(readLifetime)
        .conflicts('tokens'),
    )
    .option('--tokens <count>', 'a constant for each beat, in place of a session that grows', tokenCount)
    .option(
      '--summary-tokens <count>',
      `a constant for each compaction (with --tokens, default: ${SUMMARY_TOKENS})`,
      tokenCount,
    )
    .option('--seconds <count>', 'assumed for one beat or run', amount(), RUN_SECONDS)
    .option('--beats', 'list every beat')
    .action(run);
}

async function run(options: Options): Promise<void> {
  const workspace = openWorkspace(options);
  const reading = settingsWith(workspace.root, options.set ?? []);
  const { question: stored, fit: fitted } = await questionAbout(workspace, reading, USUAL_DAYS * DAY);
  const { plan } = stored;
  const asked: Question = {
    ...withProvider(stored, options),
    beatDuration: options.seconds * 1000,
    tokens: options.tokens,
    summaryTokens: options.summaryTokens ?? (options.tokens === undefined ? undefined : SUMMARY_TOKENS),
  };
  const compares = options.compare || options.plot;
  const daysAhead = options.days ?? (compares && plan.on ? await daysToCompare(asked) : undefined) ?? USUAL_DAYS;
  const question = { ...asked, duration: daysAhead * DAY };

  const own = await forecast(question);
  const all = compares ? await compare(question) : undefined;
  if (all && options.plot) await writePlot(options.plot, all, plan);

  const { main, minor } = assumptionsOf(question, fitted, options);
  if (all && plan.on) main.push(...comparisonAssumptions(question));
  if ([own, ...(all ?? [])].some(({ isCutShort }) => isCutShort))
    main.push(`The simulation stops after ${MOST_BEATS} beats and attempts at jobs.`);
  const days = perDay(own, plan);
  const jobs = perJob(own, question);
  const warnings = budgetWarnings(own, plan);
  const policies = all?.map(({ totals }) => totals);
  const verdict = policies ? [await verdictOn(policies, question)] : [];
  if (options.json) {
    const beats = own.attempts.map(({ states: _, today: __, time, ...rest }) => ({
      time: isoTime(time, plan.timezone),
      ...rest,
    }));
    return printJson({
      plan,
      basis: basisOf(question, fitted),
      assumptions: [...main, ...minor, ...verdict],
      daysAhead,
      totals: own.totals,
      policies,
      days,
      jobs,
      warnings,
      beats,
    });
  }
  if (!plan.on) print('The heartbeat is off: heartbeat_ms is not above 0.');
  if (!plan.on && jobs.length === 0) return;
  const listed = (lines: string[]): string[] => lines.map((line) => `- ${line}`);
  print(...listed(main), '');
  if (options.beats) for (const attempt of own.attempts) print(beatLine(attempt, plan));
  print(...(policies ? policyTable(policies) : dayTable(days, own.totals, jobs)), ...verdict, '', ...listed(minor));
  if (warnings.length > 0) print('', ...warnings.map((warning) => `Warning: ${warning}`));
  if (options.plot) print('', `The picture is in ${options.plot}.`);
}

function settingsWith(root: string, pairs: string[]): SettingsReading {
  const reading = readSettings(root, { ...process.env, ...overrides(pairs) });
  const before = readSettings(root).problems;
  const ofOverrides = reading.problems.filter((problem) => !before.includes(problem));
  if (ofOverrides.length > 0)
    throw new Error(ofOverrides.join('\n').replace(/^EVOLVE_(\w+)/gm, (_, field) => `--set ${field.toLowerCase()}`));
  if (!reading.heartbeatSafe)
    throw new Error(`The heartbeat is off until the settings are fixed:\n${reading.problems.join('\n')}`);
  return reading;
}

/** Turns `--set` pairs into environment variables, so that they are read and checked like any other setting. */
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

async function writePlot(file: string, forecasts: Forecast[], plan: Plan): Promise<void> {
  if (forecasts.every(({ attempts }) => attempts.length === 0))
    throw new Error(`There is nothing to draw: ${plan.on ? 'no beat comes in this time' : 'the heartbeat is off'}.`);
  // The plotting library takes longer to load than any other command takes to run.
  const { plot } = await import('../../simulation/plot.js');
  writeFileSync(file, plot(forecasts));
}

function svgFile(file: string): string {
  if (/\.(svg|html?)$/i.test(file)) return file;
  throw new InvalidArgumentError('The picture is an SVG. Give a name that ends in .svg, or in .html for a browser.');
}

function tokenCount(text: string): number {
  try {
    return readAs(AMOUNT, text, 'a number of tokens, such as 3000 or 3k');
  } catch (error) {
    throw new InvalidArgumentError(messageOf(error));
  }
}
