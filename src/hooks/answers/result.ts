import { closest, distance } from 'fastest-levenshtein';
import * as z from 'zod';
import { oneLine } from '../../support/strings.js';
import type { StageName } from '../protocol.js';
import { rowOf } from '../stages/stage-table.js';
import { OutputError } from './read-output.js';

const listOf = <Item>(item: z.ZodType<Item>) =>
  z.union([z.string().transform((lone) => [lone]), z.array(item)]) as z.ZodType<Item[]>;

const texts = listOf(z.string()).describe('a list of strings');
const list = listOf(z.unknown()).describe('a list');
const text = z.string().describe('a string');
const anything = z.unknown().transform(asText).describe('a string, or any JSON');

/** Reads a refusal as its reason, which is empty if the hook did not refuse. */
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
    guard: z.boolean().describe('true or false'),
    findings: listOf(
      z.union([z.string(), z.object({ level: z.enum(['ok', 'warning', 'problem']), message: z.string() })]),
    ).describe('a list'),
    system: texts,
    context: texts,
    skip: refusal('a hook skipped this request'),
    keep: z.boolean().describe('true or false'),
    decision: z.enum(['allow', 'deny', 'ask']).describe('"allow", "deny" or "ask"'),
    reason: text,
    system_mode: z.enum(['replace', 'append']).describe('"replace" or "append"'),
    continue: text,
    prompt: text,
    user: text,
    message: text,
    result: anything,
    output: anything,
    deny: refusal('a hook denied this call'),
    // The first version of the protocol has neither key, so a value of another shape is not meant for us.
    cancel: refusal('a hook cancelled this request').catch('').describe('a reason'),
    to: z
      .object({ sessions: texts.nullish().catch([]) })
      .optional()
      .catch(undefined)
      .describe('an object'),
    args: z.record(z.string(), z.unknown()).describe('an object'),
    env: z
      .record(z.string().regex(/^\w+$/), z.string().regex(/^[^\0]*$/))
      .describe("an object of variables' names and strings"),
    attachments: z.union([list, z.record(z.string(), z.unknown()).transform((lone) => [lone])]).describe('a list'),
    modified: texts,
    notify: list,
    actions: list,
  })
  .partial();

/** What one hook, or all hooks together, answered to a stage. */
export type Result = z.infer<typeof resultSchema>;
export type ResultKey = keyof Result;

const EFFECTS: ResultKey[] = ['modified', 'notify', 'actions'];

function keysOf(name: StageName): ResultKey[] {
  const { result, hasEffects } = rowOf(name);
  return [...(Object.keys(result) as ResultKey[]), ...(hasEffects ? EFFECTS : [])];
}

const JOINED: ResultKey[] = ['continue', 'prompt', 'user', 'message', 'result', 'deny', 'cancel', 'skip', 'error'];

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

/** The printed keys that have no effect at this stage. */
export function ignoredKeys(name: StageName, object: Record<string, unknown>): string[] {
  return Object.keys(object)
    .filter((printed) => printed !== 'log' && object[printed] !== null && !keyOf(name, printed))
    .slice(0, 20)
    .map((printed) => oneLine(printed, 60));
}

export function describeIgnoredKey(name: StageName, key: string): string {
  const nearest = nearestKey(name, key);
  const hint = nearest ? `Did you mean "${nearest}"?` : `The keys are ${printableKeys(name).join(', ')}.`;
  return `the key "${key}" has no effect. ${hint}`;
}

/** The key of this stage that a wrong one is a misspelling of. */
export function nearestKey(name: StageName, key: string): string | undefined {
  const nearest = closest(key.toLowerCase(), printableKeys(name));
  return distance(key.toLowerCase(), nearest) <= nearest.length / 2 ? nearest : undefined;
}

function printableKeys(name: StageName): string[] {
  return ['log', 'error', ...keysOf(name).map(printedKey)];
}

/** A hook prints `result` for what a `Result` holds as `output`. */
export function printedKey(key: string): string {
  return key === 'output' ? 'result' : key;
}

/** A result with the keys under which a hook prints it. */
export function asPrinted({ output, ...result }: Result): Result {
  return output === undefined ? result : { ...result, result: output };
}

/** The type of a key's value, in words. */
export function shapeOf(key: ResultKey): string | undefined {
  return resultSchema.shape[key].unwrap().description;
}

/** A `result` that replaces a tool's text is kept as `output`, because it is not joined with others and may be empty. */
function keyOf(name: StageName, printed: string): ResultKey | undefined {
  const isToolText = printed === 'result' && keysOf(name).includes('output');
  const key = (isToolText ? 'output' : printed === 'notifications' ? 'notify' : printed) as ResultKey;
  return key === 'error' || keysOf(name).includes(key) ? key : undefined;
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
    } else merged[key] = before !== undefined && JOINED.includes(key as ResultKey) ? `${before}\n${value}` : value;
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
