import { Cron } from 'croner';
import * as z from 'zod';
import type { Model } from '../../machines/conversation.js';
import { messageOf } from '../../support/errors.js';
import { inOurDialect } from '../../support/spellings/cron.js';
import { DURATION } from '../../support/spellings/duration.js';
import { HOURS } from '../../support/spellings/hours.js';
import { AMOUNT, MONEY, SHARE } from '../../support/spellings/numbers.js';
import type { Spelling } from '../../support/spellings/spelling.js';
import { type ConfinementSettings, grantSchema, LEVELS } from './grants.js';

export const modelSchema = z.object({ providerID: z.string().min(1), modelID: z.string().min(1) });

const modelName = z
  .string()
  .regex(/^[^/]+\/.+$/)
  .transform((name): Model => {
    const slash = name.indexOf('/');
    return { providerID: name.slice(0, slash), modelID: name.slice(slash + 1) };
  });

/** How the value of a field may be written as a text. */
export const spellings = z.registry<Pick<Spelling<unknown>, 'doubtAbout'>>();

const ABOVE_ZERO = /^[^-]*[1-9]/;
const duration = orSpelled(z.number().positive(), DURATION, ABOVE_ZERO);
const positive = orSpelled(z.int().positive(), AMOUNT, ABOVE_ZERO);
const amount = positive.nullable().default(null);
const AN_AMOUNT = 'a whole number above 0, such as 200000 or "200k", or null';
const A_DURATION = 'a time above 0, such as "30s" or "10m", or a number of milliseconds';

/** `config/evolve.jsonc`. Each field has the `description` that editors show, and what an error says is `expected`. */
export const settingsSchema = z.strictObject({
  model: field(
    z.union([modelName, modelSchema]).nullable().default(null),
    '"provider/model", {providerID, modelID} or null',
    "The heartbeat's model. Null: the agent's own, else the one last used in a chat, else opencode's default.",
  ),
  heartbeat_ms: field(
    orSpelled(z.number().max(1e15), DURATION).default(1_800_000),
    'a time such as "30m" or "1h", or a number of milliseconds (0 turns the heartbeat off)',
    'The time between beats, such as "30m". Zero or less turns the heartbeat off.',
    DURATION,
  ),
  heartbeat_min_ms: field(
    duration.nullable().default(null),
    `${A_DURATION}, or null`,
    'The shortest time between beats that the agent may ask for, such as "5m". Null: your own interval.',
    DURATION,
  ),
  hook_timeout: field(duration.default(30_000), A_DURATION, 'Limit for one hook run, such as "30s".', DURATION),
  heartbeat_title: field(z.string().min(1).default('heartbeat'), 'a text', "The heartbeat session's title."),
  heartbeat_agent: field(z.string().min(1).default('evolve'), "an agent's name", 'The agent for beats.'),
  heartbeat_cleanup: field(
    z.enum(['none', 'new', 'archive', 'compact']).default('none'),
    '"none", "new", "archive" or "compact"',
    'What becomes of the heartbeat session at a threshold.',
  ),
  heartbeat_cleanup_count: field(amount, AN_AMOUNT, 'Clean up after this many beats.', AMOUNT),
  heartbeat_cleanup_tokens: field(amount, AN_AMOUNT, 'Clean up after this many tokens.', AMOUNT),
  heartbeat_cleanup_context: field(
    z
      .union([positive, spelled(SHARE)])
      .nullable()
      .default(null),
    'a number of tokens above 0 such as "100k", a share of the window from "1%" to "100%", or null',
    'Clean up when the last request was larger than this many tokens, or this share of the model\'s window, such as "60%".',
    AMOUNT,
  ),
  heartbeat_skip_active: field(
    z.boolean().default(true),
    'true or false',
    'Hold a beat back while another session is busy.',
  ),
  heartbeat_timeout: field(duration.default(600_000), A_DURATION, 'Limit for one beat, such as "30s".', DURATION),
  heartbeat_cron: field(
    z
      .string()
      .refine(isCron)
      .transform((text) => inOurDialect(text))
      .nullable()
      .default(null),
    'a cron expression with a next date, such as "0 9 * * 1-5", or null',
    'A cron expression, in place of the interval.',
    { doubtAbout: doubtAboutDialect },
  ),
  heartbeat_hours: field(
    spelled(HOURS).refine(hasTwoTimes).nullable().default(null),
    'two different times such as "08:00-22:00" or "9am-5pm", or null',
    'The hours in which beats may start, such as "8-22" or "9am-5pm". They may cross midnight.',
    HOURS,
  ),
  heartbeat_daily_tokens: field(
    amount,
    AN_AMOUNT,
    'The tokens that beats may spend in a day, such as "200k". Cache reads do not count.',
    AMOUNT,
  ),
  heartbeat_daily_cost: field(
    orSpelled(z.number().positive(), MONEY, ABOVE_ZERO).nullable().default(null),
    'an amount of money above 0, such as 2.5 or "$2.50", or null',
    'What beats may cost in a day, in the currency that opencode reports. Cache reads count.',
    MONEY,
  ),
  timezone: field(
    z.string().refine(isTimeZone).nullable().default(null),
    'an IANA time zone such as "Europe/Paris", or null',
    "The IANA zone for the cron expression, the hours and the budget's day. Null: the system's.",
  ),
  idle_max_continues: field(
    orSpelled(z.int().nonnegative(), AMOUNT).nullable().default(25),
    'a whole number from 0, or null for no cap',
    'Turns that hooks may start in a row in one session. Null: no cap.',
    AMOUNT,
  ),
  idle_max_repeats: field(
    orSpelled(z.int().min(2), AMOUNT, /^(?!\D*[01]\D*$)/)
      .nullable()
      .default(5),
    'a whole number from 2, or null for no limit',
    'Stop after this many turns, or calls in a beat, in a row that are all the same. Null: no limit.',
    AMOUNT,
  ),
  agents: field(
    z.array(z.string().min(1)).nullable().default(null),
    'a list of agent names, such as ["build", "plan"], or null for all',
    "The agents that hooks and tools apply to, with their subagents and the heartbeat's agent. Null: all.",
  ),
  agent_marker: field(
    z.string().nullable().default(null),
    'a text, or null',
    'Only requests whose system prompt holds this text go through mutate_request. Null or "": all do.',
  ),
  system_mode: field(
    z.enum(['replace', 'append']).nullable().default(null),
    '"replace", "append" or null',
    "What a hook's system prompt does to opencode's, where the hook does not say. Null: by the hook's protocol version.",
  ),
  dynamic_tools: field(
    z.boolean().default(true),
    'true or false',
    'Has no effect: evolve_tool_list and evolve_tool_invoke are always offered.',
  ),
  self_edit: field(
    z.enum(['apply', 'propose']).default('apply'),
    '"apply" or "propose"',
    "Whether the agent's edits are installed, or wait for `opencode-evolve review`.",
  ),
  self_create: field(z.boolean().default(false), 'true or false', 'Whether the agent may create hooks and prompts.'),
  jobs: field(
    z.boolean().default(false),
    'true or false',
    'Whether the files in jobs/ run, and the agent gets the tools for them.',
  ),
  validation_timeout: field(duration.default(120_000), A_DURATION, "Limit for a hook's test script.", DURATION),
  git_commit: field(z.boolean().default(true), 'true or false', 'False: no repository, commits, history or revert.'),
  hook_prewarm: field(
    z.array(z.string()).default([]),
    'a list of hook filenames, such as ["notes.py"]',
    'Hook filenames to prewarm.',
  ),
  confine: field(
    z.enum(LEVELS).default('none'),
    '"none", "environment" or "full"',
    'What hooks and tests can reach. "environment" withholds your variables, and "full" also runs them inside bubblewrap.',
  ),
  hook_grants: field(
    z.record(z.string(), grantSchema).default({}),
    'an object such as {"ntfy.py": {"network": true}}',
    'What each confined hook is allowed, by its filename.',
  ),
  inspect: field(
    z.int().min(0).max(65_535).nullable().default(null),
    'a port from 0 to 65535, or null',
    "The live inspector's port. 0 picks a free one.",
  ),
});

export interface Settings extends z.infer<typeof settingsSchema> {
  /** The zone is wrong, and no good one is remembered, so nobody knows what a time of day means. */
  isZoneUnknown?: true;
  /** While a mistake takes grants away, those that a hook still has at the stage `deliver`. */
  forDelivery?: ConfinementSettings;
}

function field<Schema extends z.ZodType>(
  schema: Schema,
  expected: string,
  description: string,
  spelling?: Pick<Spelling<unknown>, 'doubtAbout'>,
): Schema {
  const described = schema.meta({ expected, description });
  if (spelling) spellings.add(described, spelling);
  return described;
}

/** The schema of a value written as text. An editor can't work the value out, so `range` is a pattern for the texts that are in range. */
function spelled<Value>({ pattern, read }: Spelling<Value>, range?: RegExp) {
  const text = z.string().regex(pattern);
  return (range ? text.regex(range) : text).transform(read);
}

function orSpelled(number: z.ZodNumber, spelling: Spelling<number>, range?: RegExp) {
  return z.union([number, spelled(spelling, range).pipe(number)]);
}

export function isTimeZone(timeZone: string): boolean {
  try {
    return Boolean(new Intl.DateTimeFormat('en', { timeZone }));
  } catch {
    return false;
  }
}

function isCron(expression: string): boolean {
  try {
    // Croner would take a text with a colon for a single date.
    return !expression.includes(':') && new Cron(inOurDialect(expression)).nextRun() !== null;
  } catch {
    return false;
  }
}

function doubtAboutDialect(expression: string): string | undefined {
  try {
    inOurDialect(expression);
    return undefined;
  } catch (error) {
    return messageOf(error).replace(/\.$/, '');
  }
}

function hasTwoTimes(hours: string): boolean {
  const [from, to] = hours.split('-');
  return from !== to;
}
