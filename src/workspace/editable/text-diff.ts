import type { StructuredPatch } from 'diff';
import { decodeText, encodeText, withLineEnds } from '../../support/text.js';

/** Two long texts with nothing in common would take minutes. */
const TIME_LIMIT = 2000;

/** The hunks of a unified diff. */
export async function diffOf(before: string, after: string, context = 3): Promise<string> {
  const patch = await patchOf(before, after, context);
  if (!patch) return [before.replace(/^/gm, '-'), after.replace(/^/gm, '+')].join('\n');
  return patch.hunks
    .flatMap((hunk) => [`@@ -${hunk.oldStart},${hunk.oldLines} +${hunk.newStart},${hunk.newLines} @@`, ...hunk.lines])
    .join('\n');
}

/** A unified diff of one file. A version is `undefined` before the file's creation and after its removal. */
export async function fileDiff(file: string, before: Buffer | undefined, after: Buffer | undefined): Promise<string> {
  const hunks = await diffOf(before ? decodeText(before).raw : '', after ? decodeText(after).raw : '');
  return `--- ${before ? `a/${file}` : '/dev/null'}\n+++ ${after ? `b/${file}` : '/dev/null'}\n${hunks}`;
}

/** Makes in `current` the change that leads from `before` to `after`. `undefined` if the lines at or beside it differ. */
export async function merged(before: Buffer, after: Buffer, current: Buffer): Promise<Buffer | undefined> {
  if (current.equals(before) || current.equals(after)) return after;
  const [old, next, now] = [decodeText(before), decodeText(after), decodeText(current)];
  const patch = !(old.problem || next.problem || now.problem) && (await patchOf(old.text, next.text, 3));
  if (!patch) return undefined;
  const { applyPatch } = await import('diff');
  const text = applyPatch(now.text, patch);
  return text === false ? undefined : encodeText(withLineEnds(text, now), now);
}

async function patchOf(before: string, after: string, context: number): Promise<StructuredPatch | undefined> {
  const { structuredPatch } = await import('diff');
  return structuredPatch('', '', before, after, '', '', { context, timeout: TIME_LIMIT });
}
