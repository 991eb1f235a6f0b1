import { lstatSync, mkdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { type Node, parseTree, stripComments } from 'jsonc-parser';
import * as z from 'zod';
import type { Case } from '../../machines/hook-edit/edit.js';
import { ifPresent, messageOf } from '../../support/errors.js';
import { readLimited, writeAtomically } from '../../support/files.js';
import { formatSize, limits } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';
import { decodeText, encodeText, withLineEnds } from '../../support/text.js';
import { parseJsonc } from '../settings/parse-jsonc.js';

export type { Case };

const SUFFIX = '.cases.jsonc';
const SHAPE = '{"name": ..., "stage": ..., "input": {...}, "expect": {...}}';

const object = z.record(z.string(), z.unknown(), 'must be an object');
const text = z.string('must be a string').trim().min(1, 'is empty');
export const caseSchema = z.strictObject({ name: text, stage: text, input: object.default({}), expect: object });

/** Takes a hook's bare filename. */
export const casesFileOf = (hook: string): string => `tests/${hook}${SUFFIX}`;

/** The hook that a file in `tests/` holds the cases of, if it is such a file. */
export const hookOfCases = (name: string): string | undefined =>
  name.endsWith(SUFFIX) ? name.slice(0, -SUFFIX.length) : undefined;

/** A hook's cases, or none if it has no such file. A file that can't be read throws, so that no case is passed over. */
export function readCases(root: string, hook: string): Case[] {
  try {
    return parseCases(readCasesFile(root, hook));
  } catch (error) {
    throw new Error(`${casesFileOf(hook)} can't be read: ${messageOf(error)}.`);
  }
}

export function parseCases(bytes: Buffer): Case[] {
  const { text: source, problem } = decodeText(bytes);
  const { value = [], error } = parseJsonc(source);
  if (problem || error) throw new Error(problem ?? error);
  return toCases(value);
}

/** Checks the shape of cases, from a file or from a tool's argument. */
export function toCases(value: unknown): Case[] {
  if (!Array.isArray(value)) throw new Error(`it must be a list, as in [${SHAPE}]`);
  return value.map((given, index) => {
    const { data, error } = caseSchema.safeParse(given);
    if (data) return data;
    const which = typeof given?.name === 'string' ? `"${oneLine(given.name, 80)}"` : `number ${index + 1}`;
    const problems = error.issues.map(({ path, message }) =>
      path.length > 0 ? `"${String(path[0])}" ${message}` : message,
    );
    throw new Error(`case ${which} is not of the form ${SHAPE}: ${oneLine(problems.join('; '), 300)}`);
  });
}

/** Those of `wanted` that are not among `present` yet. Throws if one would take the name of another case. */
export function casesToAdd(hook: string, present: Case[], wanted: Case[]): Case[] {
  const all = [...present];
  for (const each of wanted) {
    if (all.some((other) => isSameCase(other, each))) continue;
    if (all.some(({ name }) => name === each.name))
      throw new Error(
        `hooks/${hook} has a case "${oneLine(each.name, 80)}" already. Only the owner can change or remove a case, in ${casesFileOf(hook)}. To add one, give it another name.`,
      );
    all.push(each);
  }
  const added = all.slice(present.length);
  if (added.length > 0 && all.length > limits.cases) throw new Error(`A hook can have at most ${limits.cases} cases.`);
  if (added.length > 0 && Buffer.byteLength(JSON.stringify(all)) > limits.casesFile / 2)
    throw new Error(`The cases of one hook may take at most ${formatSize(limits.casesFile / 2)}.`);
  return added;
}

/** The parser's objects have another prototype than those of a tool's arguments, so both go through JSON first. */
export function isSameCase(one: Case, other: Case): boolean {
  return isDeepStrictEqual(JSON.parse(JSON.stringify(one)), JSON.parse(JSON.stringify(other)));
}

/** Appends to a hook's cases. The rest of the file stays as it is, with its comments, encoding and line ends. */
export async function addCases(root: string, hook: string, cases: Case[]): Promise<void> {
  const added = casesToAdd(hook, readCases(root, hook), toCases(cases));
  if (added.length === 0) return;
  const form = decodeText(readCasesFile(root, hook));
  const entries = added.map((each) => `  ${formatCase(each)}`).join(',\n');
  const path = join(root, casesFileOf(hook));
  mkdirSync(dirname(path), { recursive: true });
  await writeAtomically(path, encodeText(withLineEnds(appended(form.text, entries), form), form));
}

function readCasesFile(root: string, hook: string): Buffer {
  const path = join(root, casesFileOf(hook));
  // A link that leads nowhere is an error, and does not mean that there are no cases.
  return ifPresent(() => lstatSync(path)) ? readLimited(path, limits.casesFile) : Buffer.of();
}

function formatCase({ name, stage, input, expect }: Case): string {
  const json = JSON.stringify;
  return `{ "name": ${json(name)}, "stage": ${json(stage)},\n    "input": ${json(input)},\n    "expect": ${json(expect)} }`;
}

function appended(source: string, entries: string): string {
  const list = parseTree(source, [], { allowTrailingComma: true, allowEmptyContent: true });
  if (!list) return `${source.trim() && `${source.trimEnd()}\n`}[\n${entries}\n]\n`;
  const endOf = ({ offset, length }: Node): number => offset + length;
  const last = list.children?.at(-1);
  const [from, bracket] = [last ? endOf(last) : list.offset + 1, endOf(list) - 1];
  const gap = source.slice(from, bracket);
  const comma = last && !stripComments(gap).includes(',') ? ',' : '';
  return `${source.slice(0, from)}${comma}${gap.trimEnd()}\n${entries}\n${source.slice(bracket)}`;
}
