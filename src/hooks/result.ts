import { z } from 'zod';
import { oneLine } from '../support/strings.js';
import type { Stage } from './protocol.js';
import { OutputError } from './read-output.js';

const listOf = <Item>(item: z.ZodType<Item>) =>
  z.union([z.string().transform((lone) => [lone]), z.array(item)]) as z.ZodType<Item[]>;

const texts = listOf(z.string()).describe('a list of strings');
const list = listOf(z.unknown()).describe('a list');
const text = z.string().describe('a string');
const anything = z.unknown().transform(asText);
const DEFAULT_REASON = 'a hook denied this call';

const resultSchema = z
  .object({
    error: anything,
    name: text,
    test: text,
    tools: list,
    stages: texts,
    rehearse: texts,
    prewarm: z.boolean().describe('true or false'),
    system: texts,
    system_mode: z.enum(['replace', 'append']).describe('"replace" or "append"'),
    continue: text,
    prompt: text,
    user: text,
    message: text,
    result: anything,
    deny: z
      .union([
        z.string(),
        z.boolean().transform((deny) => (deny ? DEFAULT_REASON : '')),
        z.object({ reason: z.string().optional() }).transform(({ reason }) => reason || DEFAULT_REASON),
      ])
      .describe('a reason, or {"reason": ...}'),
    args: z.record(z.string(), z.unknown()).describe('an object'),
    modified: texts,
    notify: list,
    actions: list,
  })
  .partial();

/** What one hook, or all hooks together, answered to a stage. */
export type Result = z.infer<typeof resultSchema>;
type Key = keyof Result;

const EFFECTS: Key[] = ['modified', 'notify', 'actions'];

const KEYS: Record<Stage, Key[]> = {
  discover: ['name', 'test', 'tools', 'stages', 'rehearse', 'prewarm'],
  mutate_request: ['system', 'system_mode', ...EFFECTS],
  observe_message: EFFECTS,
  idle: ['continue', ...EFFECTS],
  heartbeat: ['system', 'user', ...EFFECTS],
  compacting: ['prompt', ...EFFECTS],
  format_notification: ['message'],
  recover: ['system', 'user', ...EFFECTS],
  execute_tool: ['result', ...EFFECTS],
  tool_before: ['deny', 'args', ...EFFECTS],
  tool_after: EFFECTS,
  deliver: [],
};

const JOINED: Key[] = ['continue', 'prompt', 'user', 'message', 'result', 'deny', 'error'];

/** Checks the keys of a printed object that `stage` uses. Null stands for an absent key. */
export function toResult(stage: Stage, object: Record<string, unknown>): Result {
  const results = Object.entries(object).map(([printed, value]): Result => {
    const key = (printed === 'notifications' ? 'notify' : printed) as Key;
    if (value === null || (key !== 'error' && !KEYS[stage].includes(key))) return {};
    if (key === 'error' && value === false) return {};
    const schema: z.ZodType = resultSchema.shape[key].unwrap();
    const parsed = schema.safeParse(value);
    if (parsed.success) return { [key]: parsed.data };
    throw new OutputError(`"${printed}" must be ${schema.description}, not ${oneLine(JSON.stringify(value), 60)}`);
  });
  return mergeResults(results);
}

/** Concatenates lists and joins texts, in order. Of any other key the last value stands. */
export function mergeResults(results: Result[]): Result {
  const merged: Record<string, unknown> = {};
  for (const [key, value] of results.flatMap((result) => Object.entries(result))) {
    const before = merged[key];
    if (value === '' || value === undefined) continue;
    if (Array.isArray(value)) {
      const items = (merged[key] ?? []) as unknown[];
      for (const item of value) items.push(item);
      merged[key] = items;
    } else merged[key] = before !== undefined && JOINED.includes(key as Key) ? `${before}\n${value}` : value;
  }
  return merged;
}

/** A `system` list as one message; `undefined` if it says nothing. */
export function systemText(system: string[] = []): string | undefined {
  return system.filter((part) => part.trim()).join('\n\n') || undefined;
}

export function asText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}
