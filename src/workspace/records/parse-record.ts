import * as z from 'zod';
import { oneLine } from '../../support/strings.js';
import { decodeText } from '../../support/text.js';

type Fields = Record<PropertyKey, unknown>;

/** How the content of a stored file is read. */
export interface RecordFormat<T> {
  /** The `version` that is written. A change of format raises it. Null is for a file that has no such field. */
  version: number | null;
  /** The fields beside `version`. */
  schema: z.ZodType<T>;
  /** For each older version, the function that turns its fields into those of the next version. It may throw. */
  migrations?: Record<number, (fields: Record<string, unknown>) => object>;
  /**
   * Makes a wrong field cost only that field. It gets the value that this map has for its dotted name, or is left out.
   * A field that can't be left out takes the object around it along, such as one entry of a list.
   */
  salvage?: Record<string, unknown>;
}

export interface LostField {
  /** A dotted name, such as `evolve.recent.3`. */
  field: string;
  cause: string;
}

/** A file with more wrong fields than this is not worth salvaging. */
const MOST_LOST = 200;

/** Decodes, migrates and checks the bytes of a stored file. Throws if the file as a whole is of no use. */
export function parseRecord<T>(bytes: Uint8Array, format: RecordFormat<T>): { value: T; lost: LostField[] } {
  const { text, problem } = decodeText(bytes);
  if (problem) throw new Error(problem);
  const fields = migrate(JSON.parse(text), format);
  const lost: LostField[] = [];
  for (;;) {
    const { data, error } = format.schema.safeParse(fields);
    if (!error) return { value: data, lost };
    const [issue] = error.issues;
    const dropped = issue && format.salvage && lost.length < MOST_LOST && drop(fields, issue, format.salvage);
    if (!dropped) throw new Error(z.prettifyError(error));
    lost.push(dropped);
  }
}

function migrate(stored: unknown, { version: current, migrations = {} }: RecordFormat<unknown>): Fields {
  if (!isObject(stored) || Array.isArray(stored)) throw new Error('it holds no JSON object');
  if (current === null) return stored;
  let { version, ...fields } = stored;
  while (version !== current) {
    const toNext = typeof version === 'number' && migrations[version];
    if (!toNext) throw new Error(`its version is ${JSON.stringify(version) ?? 'missing'}, and not ${current}`);
    fields = { ...toNext(fields) };
    version = Number(version) + 1;
  }
  return fields;
}

/** Replaces or removes, in place, the smallest part of `fields` that holds what `issue` is about. */
function drop(fields: Fields, issue: z.core.$ZodIssue, fallbacks: Record<string, unknown>): LostField | undefined {
  for (let path = issue.path; path.length > 0; path = path.slice(0, -1)) {
    const parent = path.slice(0, -1).reduce<unknown>((part, key) => (isObject(part) ? part[key] : undefined), fields);
    const [field, key = ''] = [path.join('.'), path.at(-1)];
    const hasFallback = Object.hasOwn(fallbacks, field);
    if (!isObject(parent) || (parent[key] === undefined && !hasFallback)) continue;
    const cause = `${issue.message}; it was ${oneLine(JSON.stringify(parent[key]) ?? 'missing', 80)}`;
    if (hasFallback) parent[key] = structuredClone(fallbacks[field]);
    else if (Array.isArray(parent)) parent.splice(Number(key), 1);
    else delete parent[key];
    return { field, cause };
  }
  return undefined;
}

function isObject(value: unknown): value is Fields {
  return typeof value === 'object' && value !== null;
}
