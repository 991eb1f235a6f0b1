import { join } from 'node:path';
import * as z from 'zod';
import { ifPresent, messageOf } from '../../support/errors.js';
import { readLimited } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';
import { decodeText } from '../../support/text.js';
import { SETTINGS_FILE } from '../locate.js';
import type { LastGood } from './last-good.js';
import { nearestField } from './near-miss.js';
import { parseJsonc } from './parse-jsonc.js';
import { readGrants } from './read-grants.js';
import { goodPartOf, type Mistake, type Trouble, takeSafeSide } from './safe-side.js';
import { type Settings, settingsSchema, spellings } from './settings-schema.js';

export interface SettingsReading {
  /** The good fields, and the defaults in place of the others. */
  settings: Settings;
  problems: string[];
  /** False after a syntax error, or a heartbeat setting that is wrong or misspelt: tokens are never spent on a guess. */
  heartbeatSafe: boolean;
  /** What is worth remembering for the time of a later mistake. */
  good?: LastGood;
}

type Field = keyof typeof settingsSchema.shape;
const FIELDS = Object.keys(settingsSchema.shape) as Field[];

/** The keys that earlier versions of the protocol had, each with what has taken its place. */
const RETIRED = new Map([
  ['hook', 'every executable file in hooks/ is a hook'],
  ['test_script', 'a hook names its own test, as "test" in its answer to discover'],
  ['avatar', 'nothing takes its place'],
]);

const variableOf = (field: string): string => `EVOLVE_${field.toUpperCase()}`;
const steersHeartbeat = ({ field = '' }: Mistake): boolean => /^(heartbeat_|model$|timezone$)/.test(field);

/** Reads the settings file, with `EVOLVE_<FIELD>` from `env` over it. Never throws. */
export function readSettings(
  root: string,
  env: NodeJS.ProcessEnv = process.env,
  lastGood = (): LastGood => ({}),
): SettingsReading {
  const { given, error, text } = readFile(join(root, SETTINGS_FILE));
  const mistakes = [...unknownKeys(given), ...misspeltVariables(env)];
  const settings: Settings = settingsSchema.parse({});
  const grants: Trouble['grants'] = { written: undefined, isFromVariable: false };
  for (const field of FIELDS) {
    const override = env[variableOf(field)]?.trim();
    const { value, error: notJson } = override ? fromVariable(field, override) : { value: given[field] };
    if (value === undefined) continue;
    const source = override ? variableOf(field) : `${SETTINGS_FILE}: ${field}`;
    const granted = field === 'hook_grants' ? readGrants(value) : undefined;
    if (field === 'hook_grants')
      Object.assign(grants, { written: granted && value, isFromVariable: Boolean(override) });
    for (const fault of granted?.faults ?? []) mistakes.push({ field, message: `${source}: ${fault}` });
    const { data, fault } = granted ? { data: granted.grants } : readField(field, value, notJson);
    const message = `${source} is ${oneLine(JSON.stringify(value), 60)}${fault}.`;
    if (fault) mistakes.push({ field, message, unused: [value, given[field]] });
    else Object.assign(settings, { [field]: data });
  }
  const trouble = { mistakes, error, text, grants };
  const good = goodPartOf(settings, trouble);
  const problems = [
    ...(error ? [`${SETTINGS_FILE}: ${error}.`] : []),
    ...mistakes.map(({ message }) => message),
    ...takeSafeSide(settings, trouble, lastGood),
  ];
  return { settings, problems, heartbeatSafe: !error && !mistakes.some(steersHeartbeat), good };
}

/** Gives the field's value, or a `fault` to append to the sentence that quotes the wrong value. */
function readField(field: Field, value: unknown, notJson?: string): { data?: unknown; fault?: string } {
  const schema: z.ZodType = settingsSchema.shape[field];
  if (notJson) return { fault: `, which is not JSON (${notJson}); expected ${schema.meta()?.expected}` };
  const doubt = typeof value === 'string' && spellings.get(schema)?.doubtAbout(value);
  if (doubt) return { fault: `. ${doubt}` };
  const parsed = [value, ...readingsOf(value)].map((each) => schema.safeParse(each)).find(({ success }) => success);
  return parsed ?? { fault: `; expected ${schema.meta()?.expected}` };
}

function unknownKeys(given: Record<string, unknown>): Mistake[] {
  return Object.keys(given)
    .filter((key) => key !== '$schema' && !FIELDS.includes(key as Field))
    .map((key) => {
      const retired = RETIRED.get(key);
      if (retired) return { message: `${SETTINGS_FILE}: the key "${key}" is retired: ${retired}. Remove it.` };
      const { field, isNear } = nearestField(key, FIELDS);
      const message = `${SETTINGS_FILE}: unknown key "${oneLine(key, 60)}". Did you mean "${field}"?`;
      return { message, field: isNear ? field : undefined, unused: given[key] };
    });
}

/** Hooks may have `EVOLVE_` variables of their own, so only one that is near a setting counts. */
function misspeltVariables(env: NodeJS.ProcessEnv): Mistake[] {
  return Object.keys(env).flatMap((name) => {
    const key = /^(?:OPENCODE_)?EVOLVE_(.+)/i.exec(name)?.[1];
    if (!key || !env[name]?.trim() || FIELDS.some((field) => variableOf(field) === name)) return [];
    const { field, isNear } = nearestField(key, FIELDS);
    const message = `${oneLine(name, 60)} is no setting. Did you mean ${variableOf(field)}?`;
    return isNear ? { field, message, unused: env[name] } : [];
  });
}

function readFile(path: string): { given: Record<string, unknown>; error?: string; text?: string } {
  try {
    const { text, problem } = decodeText(ifPresent(() => readLimited(path, limits.settingsFile)) ?? Buffer.of());
    const { value = {}, error } = parseJsonc(text);
    const object = z.record(z.string(), z.unknown()).safeParse(value);
    const notObject = object.success ? undefined : 'it must hold one object, {...}';
    return { given: object.data ?? {}, error: problem ?? error ?? notObject, text };
  } catch (error) {
    return { given: {}, error: `it can't be read: ${messageOf(error)}` };
  }
}

/** A variable that begins with a bracket holds JSON, unless its setting takes any text, as a title does. */
function fromVariable(field: Field, text: string): { value: unknown; error?: string } {
  if (text === 'null') return { value: null };
  const takesAnyText = settingsSchema.shape[field].safeParse('[any] text').success;
  if (takesAnyText || !/^[[{]/.test(text)) return { value: text };
  const { value, error } = parseJsonc(text);
  return error ? { value: text, error } : { value };
}

const BOOLEANS: Record<string, boolean> = {
  true: true,
  yes: true,
  on: true,
  1: true,
  false: false,
  no: false,
  off: false,
  0: false,
};

/** What else a text may stand for: `"5000"` for 5000, `"Compact"` for "compact", `"a,b"` for a list. */
function readingsOf(value: unknown): unknown[] {
  if (typeof value !== 'string') return [];
  const text = value.trim();
  const lower = text.toLowerCase();
  // "1.000" is one or a thousand, by country.
  const isNumber = /^[-+]?\d+(\.\d+)?(e\+?\d+)?$/.test(lower) && !/\.\d{3}$/.test(lower);
  return [
    text,
    lower,
    ...(isNumber ? [Number(text)] : []),
    ...(Object.hasOwn(BOOLEANS, lower) ? [BOOLEANS[lower]] : []),
    ...(lower === 'null' ? [null] : []),
    ...listIn(text),
  ];
}

/** The list in `a, b`. A bracket or a quote around a name would make it one that matches nothing, so that is no list. */
function listIn(text: string): string[][] {
  const names = text.split(',').flatMap((name) => name.trim() || []);
  const isList = text === '' || (names.length > 0 && !names.some((name) => /^[[{("'“‘]|[\]}"'”’]$/.test(name)));
  return isList ? [names] : [];
}
