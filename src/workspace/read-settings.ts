import { join } from 'node:path';
import { closest } from 'fastest-levenshtein';
import { z } from 'zod';
import { ifPresent, messageOf } from '../support/errors.js';
import { limits } from '../support/limits.js';
import { oneLine } from '../support/strings.js';
import { readLimited } from './files.js';
import { SETTINGS_FILE } from './locate.js';
import { parseJsonc } from './parse-jsonc.js';
import { type Settings, settingsSchema } from './settings-schema.js';
import { decodeText } from './text.js';

export interface SettingsReading {
  /** The good fields, and the defaults in place of the others. */
  settings: Settings;
  problems: string[];
  /** False after a syntax error or a wrong heartbeat value: tokens are never spent on a guess. */
  heartbeatSafe: boolean;
}

type Field = keyof Settings;
const FIELDS = Object.keys(settingsSchema.shape) as Field[];

/** Reads the settings file, with `EVOLVE_<FIELD>` from `env` over it. Never throws. */
export function readSettings(root: string, env: NodeJS.ProcessEnv = process.env): SettingsReading {
  const { given, error } = readFile(join(root, SETTINGS_FILE));
  const problems = error ? [`${SETTINGS_FILE}: ${error}.`] : [];
  let heartbeatSafe = !error;

  for (const key of Object.keys(given)) {
    if (key === '$schema' || FIELDS.includes(key as Field)) continue;
    const nearest = closest(key.slice(0, 100).toLowerCase(), FIELDS);
    problems.push(`${SETTINGS_FILE}: unknown key "${oneLine(key, 60)}". Did you mean "${nearest}"?`);
  }

  const settings = settingsSchema.parse({});
  for (const name of FIELDS) {
    const variable = `EVOLVE_${name.toUpperCase()}`;
    const override = env[variable]?.trim();
    const value = override ? fromVariable(override) : given[name];
    if (value === undefined) continue;
    const schema: z.ZodType = settingsSchema.shape[name];
    const parsed = [value, ...readingsOf(value)].map((each) => schema.safeParse(each)).find(({ success }) => success);
    if (parsed) {
      Object.assign(settings, { [name]: parsed.data });
      continue;
    }
    const source = override ? variable : `${SETTINGS_FILE}: ${name}`;
    problems.push(`${source} is ${oneLine(JSON.stringify(value), 60)}; expected ${schema.meta()?.expected}.`);
    if (/^(heartbeat_|model$|timezone$)/.test(name)) heartbeatSafe = false;
  }
  return { settings, problems, heartbeatSafe };
}

function readFile(path: string): { given: Record<string, unknown>; error?: string } {
  try {
    const { text, problem } = decodeText(ifPresent(() => readLimited(path, limits.settingsFile)) ?? Buffer.of());
    const { value = {}, error } = parseJsonc(text);
    const object = z.record(z.string(), z.unknown()).safeParse(value);
    const notObject = object.success ? undefined : 'it must hold one object, {...}';
    return { given: object.data ?? {}, error: problem ?? error ?? notObject };
  } catch (error) {
    return { given: {}, error: `it can't be read: ${messageOf(error)}` };
  }
}

function fromVariable(text: string): unknown {
  if (text === 'null') return null;
  return text.startsWith('{') || text.startsWith('[') ? (parseJsonc(text).value ?? text) : text;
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
    text.split(/\s*,\s*/).filter(Boolean),
  ];
}
