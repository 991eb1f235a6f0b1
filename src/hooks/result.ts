import { closest, distance } from 'fastest-levenshtein';
import * as z from 'zod';
import { oneLine } from '../support/strings.js';
import type { StageName } from './protocol.js';
import { OutputError } from './read-output.js';

const listOf = <Item>(item: z.ZodType<Item>) =>
  z.union([z.string().transform((lone) => [lone]), z.array(item)]) as z.ZodType<Item[]>;

const texts = listOf(z.string()).describe('a list of strings');
const list = listOf(z.unknown()).describe('a list');
const text = z.string().describe('a string');
const anything = z.unknown().transform(asText);

/** A refusal, as its reason. Empty for none. */
const refusal = (standIn: string) =>
  z
    .union([
      z.string(),
      z.boolean().transform((refused) => (refused ? standIn : '')),
      z.object({ reason: z.string().nullish() }).transform(({ reason }) => reason || standIn),
    ])
    .describe('a reason, or {"reason": ...}');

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
    output: anything,
    deny: refusal('a hook denied this call'),
    // The first version of the protocol has neither key, so a value of another shape is not meant for us.
    cancel: refusal('a hook cancelled this request').catch(''),
    to: z
      .object({ sessions: texts.nullish().catch([]) })
      .optional()
      .catch(undefined),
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

const KEYS: Record<StageName, Key[]> = {
  discover: ['name', 'test', 'tools', 'stages', 'rehearse', 'prewarm'],
  mutate_request: ['system', 'system_mode', 'cancel', 'result', ...EFFECTS],
  observe_message: EFFECTS,
  idle: ['continue', ...EFFECTS],
  heartbeat: ['system', 'system_mode', 'user', ...EFFECTS],
  compacting: ['prompt', ...EFFECTS],
  format_notification: ['message', 'to'],
  recover: ['system', 'system_mode', 'user', ...EFFECTS],
  execute_tool: ['result', ...EFFECTS],
  tool_before: ['deny', 'args', ...EFFECTS],
  tool_after: EFFECTS,
  deliver: [],
  before_tool: ['deny', 'args', 'output', ...EFFECTS],
  after_tool: ['output', ...EFFECTS],
  before_stop: ['continue', ...EFFECTS],
};

const JOINED: Key[] = ['continue', 'prompt', 'user', 'message', 'result', 'deny', 'cancel', 'error'];

/** Checks the keys of a printed object that `stage` uses. Null stands for an absent key. */
export function toResult(name: StageName, object: Record<string, unknown>): Result {
  const results = Object.entries(object).map(([printed, value]): Result => {
    const key = keyOf(name, printed);
    if (value === null || !key) return {};
    if (printed === 'output' && object.result !== undefined && object.result !== null) return {};
    if (key === 'error' && value === false) return {};
    const schema: z.ZodType = resultSchema.shape[key].unwrap();
    const parsed = schema.safeParse(value);
    if (parsed.success) return { [key]: parsed.data };
    throw new OutputError(`"${printed}" must be ${schema.description}, not ${oneLine(JSON.stringify(value), 60)}`);
  });
  return mergeResults(results);
}

/** Says of each printed key that has no effect at this stage what was probably meant. */
export function strayKeys(name: StageName, object: Record<string, unknown>): string[] {
  const known = ['log', 'error', ...KEYS[name].map((key) => (key === 'output' ? 'result' : key))];
  return Object.keys(object)
    .filter((printed) => printed !== 'log' && object[printed] !== null && !keyOf(name, printed))
    .slice(0, 20)
    .map((printed) => {
      const shown = oneLine(printed, 60);
      const nearest = closest(shown.toLowerCase(), known);
      const isNear = distance(shown.toLowerCase(), nearest) <= nearest.length / 2;
      const hint = isNear ? `Did you mean "${nearest}"?` : `The keys are ${known.join(', ')}.`;
      return `the key "${shown}" has no effect. ${hint}`;
    });
}

/** The text that stands in for a tool's is `output`: unlike a tool's own `result`, it is not joined and may be empty. */
function keyOf(name: StageName, printed: string): Key | undefined {
  const isToolText = printed === 'result' && KEYS[name].includes('output');
  const key = (isToolText ? 'output' : printed === 'notifications' ? 'notify' : printed) as Key;
  return key === 'error' || KEYS[name].includes(key) ? key : undefined;
}

/** Concatenates lists and joins texts, in order. Of any other key the last value stands. */
export function mergeResults(results: Result[]): Result {
  const merged: Record<string, unknown> = {};
  for (const [key, value] of results.flatMap((result) => Object.entries(result))) {
    const before = merged[key];
    if (value === undefined || (value === '' && key !== 'output')) continue;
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

/** Whether a merged result's `system` goes after opencode's own prompt, or in its place. */
export function isAppended({ system_mode }: Result): boolean {
  return system_mode === 'append';
}

export function asText(value: unknown): string {
  return typeof value === 'string' ? value : JSON.stringify(value);
}
