import type { Replacement } from '../../machines/hook-edit/edit.js';
import { limits } from '../../support/limits.js';
import { type DecodedText, decodeText, encodeText, withLineEnds } from '../../support/text.js';
import type { Editable } from './editable.js';

/** opencode cuts a tool's output at 2000 lines, which would take the note at its end with it. */
const MOST_LINES_WITH_NOTE = 1998;

/** Gives some lines of a file, with a note on how to read the rest. */
export function readLines(target: Editable, content: Buffer, offset: number, limit: number): string {
  const { text, problem } = decodeText(content);
  if (text.includes('\0')) throw new Error(`${target.file}: ${problem}.`);
  const lines = text.replace(/\n$/, '').split('\n');
  if (offset > lines.length) throw new Error(`${target.file} has only ${lines.length} lines.`);
  if (text === '') return `[${target.file} is empty]`;

  const shown: string[] = [];
  let size = 0;
  for (const line of lines.slice(offset - 1, offset - 1 + Math.min(limit, MOST_LINES_WITH_NOTE))) {
    size += Buffer.byteLength(line) + 1;
    if (size > limits.toolOutput && shown.length > 0) break;
    shown.push(line);
  }
  const last = offset - 1 + shown.length;
  const more =
    last < lines.length
      ? `\n[lines ${offset}-${last} of ${lines.length}; there are more: read on with offset ${last + 1}]`
      : '';
  return shown.join('\n') + more;
}

/** A prompt keeps its encoding and line ends. A hook is written as given, since it must be able to run. */
export function overwritten(target: Editable, current: Buffer, content: string): Buffer {
  const form = decodeText(current);
  return target.kind === 'hook' || form.problem ? Buffer.from(content) : encodeText(withLineEnds(content, form), form);
}

/** Replaces text literally, and leaves every other byte as it is. Any line end in `oldString` matches any in the file. */
export function replaced(target: Editable, current: Buffer, { oldString, newString, replaceAll }: Replacement): Buffer {
  const form = decodeText(current);
  if (form.problem) throw new Error(`${target.file} can't be edited: ${form.problem}. Or overwrite it whole.`);
  if (oldString === '') throw new Error('oldString is empty. Give the text to replace.');
  const matches = findAll(form, oldString.replace(/\r\n?/g, '\n'));
  if (matches.length === 0)
    throw new Error(`oldString is not in ${target.file}. Read the file and copy the text exactly.`);
  if (matches.length > 1 && !replaceAll) {
    throw new Error(`oldString is in ${target.file} ${matches.length} times. Add surrounding text, or set replaceAll.`);
  }
  const kept = [0, ...matches.map(([, end]) => end)].map((from, index) => form.raw.slice(from, matches[index]?.[0]));
  return encodeText(kept.join(withLineEnds(newString, form)), form);
}

/** Where `wanted`, with `\n` line ends, starts and ends in the raw text. */
function findAll({ text, raw }: DecodedText, wanted: string): Array<[number, number]> {
  let inText = 0;
  let inRaw = 0;
  const toRaw = (index: number): number => {
    for (; inText < index; inText++)
      inRaw += raw.startsWith('\r\r\n', inRaw) ? 3 : raw.startsWith('\r\n', inRaw) ? 2 : 1;
    return inRaw;
  };
  const matches: Array<[number, number]> = [];
  for (let at = text.indexOf(wanted); at !== -1; at = text.indexOf(wanted, at + wanted.length)) {
    matches.push([toRaw(at), toRaw(at + wanted.length)]);
  }
  return matches;
}
