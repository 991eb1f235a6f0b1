import { join } from 'node:path';
import { applyEdits, type Node, parseTree, stripComments } from 'jsonc-parser';
import type * as z from 'zod';
import { ifPresent } from '../../support/errors.js';
import { limits } from '../../support/limits.js';
import { readLimited, writeAtomically } from '../../workspace/files.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { grantSchema } from '../../workspace/settings/grants.js';
import { parseJsonc } from '../../workspace/settings/parse-jsonc.js';
import { decodeText, encodeText } from '../../workspace/text.js';

/** A grant as the settings spell it. */
export type WrittenGrant = z.input<typeof grantSchema>;

/** Adds a hook's entry to `hook_grants`, and changes no other byte of the settings. Gives false if it has an entry already. */
export async function addGrant(root: string, file: string, grant: WrittenGrant): Promise<boolean> {
  const { text, settings, grants, lineEnd, save } = openSettings(root);
  if (grants && valueAt(grants, file)) return false;

  const entry = grantEntry(file, grant);
  const lines = grants ? [entry] : ['"hook_grants": {', `  ${entry}`, '}'];
  await save(withProperty(text, grants ?? settings, lines, lineEnd));
  return true;
}

/** Gives a hook's entries in `hook_grants` and `hook_prewarm` another filename. A grant under that name already stays the one that counts. */
export async function renameInSettings(root: string, from: string, to: string): Promise<void> {
  const { text, settings, grants, save } = openSettings(root);
  const keys = grants && !valueAt(grants, to) ? grants.children?.flatMap(({ children }) => children?.[0] ?? []) : [];
  const names = [...(keys ?? []), ...(valueAt(settings, 'hook_prewarm')?.children ?? [])];
  const edits = names
    .filter(({ value }) => value === from)
    .map(({ offset, length }) => ({ offset, length, content: JSON.stringify(to) }));
  if (edits.length > 0) await save(applyEdits(text, edits));
}

function openSettings(root: string) {
  const path = join(root, SETTINGS_FILE);
  const form = decodeText(ifPresent(() => readLimited(path, limits.settingsFile)) ?? Buffer.of());
  const { raw, lineEnd } = form;
  const error = form.problem ?? parseJsonc(form.text).error;
  if (error) throw unusable(error);

  const text = parseTree(raw) ? raw : `${raw}${raw.trim() && lineEnd}{${lineEnd}}${lineEnd}`;
  const settings = parseTree(text, [], { allowTrailingComma: true });
  if (settings?.type !== 'object') throw unusable('it must hold one object, {...}');
  const grants = valueAt(settings, 'hook_grants');
  if (grants && grants.type !== 'object') throw unusable('hook_grants must be an object');
  return { text, settings, grants, lineEnd, save: (edited: string) => writeAtomically(path, encodeText(edited, form)) };
}

/** A hook's entry in `hook_grants`, on one line. */
export function grantEntry(file: string, grant: WrittenGrant): string {
  const properties = Object.entries(grant).map(([key, value]) => `"${key}": ${JSON.stringify(value)}`);
  return `${JSON.stringify(file)}: { ${properties.join(', ')} }`;
}

function unusable(cause: string): Error {
  return new Error(`Nothing is added, because the grant can't be written into ${SETTINGS_FILE}: ${cause}.`);
}

/** Of two properties with one name, the last counts. */
function valueAt(object: Node, key: string): Node | undefined {
  return object.children?.findLast(({ children }) => children?.[0]?.value === key)?.children?.[1];
}

/** Appends a property to an object. The library's own insertion would move a comment away from the line that it is about. */
function withProperty(text: string, object: Node, lines: string[], lineEnd: string): string {
  const last = object.children?.at(-1);
  const [from, brace] = [last ? last.offset + last.length : object.offset + 1, object.offset + object.length - 1];
  const gap = text.slice(from, brace);
  const comma = last && !stripComments(gap).includes(',') ? ',' : '';
  // Where the last line ends with a comma, the new one does too, so that another can be typed below it.
  const ending = last && !comma ? ',' : '';
  const comments = gap.trimEnd();
  const space = gap.slice(comments.length);
  const indentAt = (offset: number): string => /^[ \t]*/.exec(text.slice(lineStart(text, offset)))?.[0] ?? '';
  const isOnOwnLine = last && lineStart(text, last.offset) > object.offset;
  const indent = isOnOwnLine ? indentAt(last.offset) : `${indentAt(object.offset)}  `;
  const isSpread = /[\r\n]/.test(space);
  const property = lines.map((line) => (isSpread ? `${lineEnd}${indent}${line}` : ` ${line.trim()}`)).join('');
  return `${text.slice(0, from)}${comma}${comments}${property}${ending}${space || ' '}${text.slice(brace)}`;
}

function lineStart(text: string, offset: number): number {
  return Math.max(text.lastIndexOf('\n', offset), text.lastIndexOf('\r', offset)) + 1;
}
