import { Cron } from 'croner';
import { z } from 'zod';
import type { Model } from '../machines/conversation.js';
import { HOURS_PATTERN } from '../machines/heartbeat/plan.js';

export const modelSchema = z.object({ providerID: z.string().min(1), modelID: z.string().min(1) });

const modelName = z
  .string()
  .regex(/^[^/]+\/.+$/)
  .transform((name): Model => {
    const slash = name.indexOf('/');
    return { providerID: name.slice(0, slash), modelID: name.slice(slash + 1) };
  });

const duration = z.number().positive();
const amount = z.int().positive().nullable().default(null);
const AMOUNT = 'a whole number above 0, or null';
const DURATION = 'a number of milliseconds above 0';

/** `config/evolve.jsonc`. Each field has the `description` that editors show, and what an error says is `expected`. */
export const settingsSchema = z.strictObject({
  model: field(
    z.union([modelName, modelSchema]).nullable().default(null),
    '"provider/model", {providerID, modelID} or null',
    "The heartbeat's model. Null: the agent's own, else the one last used in a chat, else opencode's default.",
  ),
  heartbeat_ms: field(
    z.number().max(1e15).default(1_800_000),
    'a number of milliseconds (0 turns the heartbeat off)',
    'Milliseconds between beats. Zero or less turns the heartbeat off.',
  ),
  hook_timeout: field(duration.default(30_000), DURATION, 'Limit for one hook run, in milliseconds.'),
  heartbeat_title: field(z.string().min(1).default('heartbeat'), 'a text', "The heartbeat session's title."),
  heartbeat_agent: field(z.string().min(1).default('evolve'), "an agent's name", 'The agent for beats.'),
  heartbeat_cleanup: field(
    z.enum(['none', 'new', 'archive', 'compact']).default('none'),
    '"none", "new", "archive" or "compact"',
    'What becomes of the heartbeat session at a threshold.',
  ),
  heartbeat_cleanup_count: field(amount, AMOUNT, 'Clean up after this many beats.'),
  heartbeat_cleanup_tokens: field(amount, AMOUNT, 'Clean up after this many tokens.'),
  heartbeat_cleanup_context: field(
    z
      .union([z.int().positive(), z.string().regex(/^([1-9]\d?(\.\d+)?|100) ?%$/)])
      .nullable()
      .default(null),
    'a number of tokens above 0, a share of the window from "1%" to "100%", or null',
    'Clean up when the last request was larger than this many tokens, or this share of the model\'s window, such as "60%".',
  ),
  heartbeat_skip_active: field(
    z.boolean().default(true),
    'true or false',
    'Hold a beat back while another session is busy.',
  ),
  heartbeat_timeout: field(duration.default(600_000), DURATION, 'Limit for one beat, in milliseconds.'),
  heartbeat_cron: field(
    z.string().refine(isCron).nullable().default(null),
    'a cron expression with a next date, such as "0 9 * * 1-5", or null',
    'A cron expression, in place of the interval.',
  ),
  heartbeat_hours: field(
    z.string().regex(HOURS_PATTERN).refine(hasTwoTimes).nullable().default(null),
    'two different times such as "08:00-22:00", or null',
    'The hours in which beats may start, such as "08:00-22:00". They may cross midnight.',
  ),
  heartbeat_daily_tokens: field(amount, AMOUNT, 'No further beat on a day that has spent this many tokens.'),
  timezone: field(
    z.string().refine(isTimeZone).nullable().default(null),
    'an IANA time zone such as "Europe/Paris", or null',
    "The IANA zone for the cron expression, the hours and the budget's day. Null: the system's.",
  ),
  idle_max_continues: field(
    z.int().nonnegative().nullable().default(25),
    'a whole number from 0, or null for no cap',
    'Turns that hooks may start in a row in one session. Null: no cap.',
  ),
  idle_max_repeats: field(
    z.int().min(2).nullable().default(5),
    'a whole number from 2, or null for no limit',
    'Stop after this many turns, or calls in a beat, in a row that are all the same. Null: no limit.',
  ),
  agents: field(
    z.array(z.string().min(1)).nullable().default(null),
    'a list of agent names, or null for all',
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
  validation_timeout: field(duration.default(120_000), DURATION, "Limit for a hook's test script, in milliseconds."),
  git_commit: field(z.boolean().default(true), 'true or false', 'False: no repository, commits, history or revert.'),
  hook_prewarm: field(z.array(z.string()).default([]), 'a list of hook filenames', 'Hook filenames to prewarm.'),
  inspect: field(
    z.int().min(0).max(65_535).nullable().default(null),
    'a port from 0 to 65535, or null',
    "The live inspector's port. 0 picks a free one.",
  ),
});

export type Settings = z.infer<typeof settingsSchema>;

function field<Schema extends z.ZodType>(schema: Schema, expected: string, description: string): Schema {
  return schema.meta({ expected, description });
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
    return !expression.includes(':') && new Cron(expression).nextRun() !== null;
  } catch {
    return false;
  }
}

function hasTwoTimes(hours: string): boolean {
  const [, fromHour, fromMinute, toHour, toMinute] = HOURS_PATTERN.exec(hours) ?? [];
  return Number(fromHour) !== Number(toHour) || fromMinute !== toMinute;
}
