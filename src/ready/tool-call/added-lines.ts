import { readFileSync, statSync } from 'node:fs';
import { MOST_BYTES_COMPARED } from './limits.js';
import { attempt } from './paths.js';
import type { FileWrite } from './types.js';

/**
 * The whole lines that a write adds, without blank ones. It reads the file, so ask before the call runs.
 * A line that only moves, or is indented otherwise, is not added. A further copy of a line is.
 */
export function addedLines({ path, change }: FileWrite): string[] {
  switch (change.kind) {
    case 'delete':
      return [];
    case 'append':
      return linesGained('', change.text ?? '');
    case 'replace':
      return change.text ? linesGained(textOf(path), change.text) : [];
    case 'patch':
      return linesGained(change.before, change.after);
    case 'edit': {
      const [text, before, after] = [textOf(path), withUnixEnds(change.before), withUnixEnds(change.after)];
      const pieces = before ? text.split(before) : [];
      // opencode also finds a text that differs in its spaces. Then the two texts are all that is known.
      if (pieces.length < 2 || pieces.length * after.length > MOST_BYTES_COMPARED) return linesGained(before, after);
      return linesGained(text, change.everywhere ? pieces.join(after) : text.replace(before, () => after));
    }
  }
}

function linesGained(before: string, after: string): string[] {
  const counts = new Map<string, number>();
  for (const line of before.split('\n')) counts.set(line.trim(), (counts.get(line.trim()) ?? 0) + 1);
  return after.split(/\r?\n/).filter((line) => {
    const left = counts.get(line.trim()) ?? 0;
    counts.set(line.trim(), left - 1);
    return left <= 0 && line.trim() !== '';
  });
}

/** Only a regular file is read, since a pipe or a device may never end. */
function textOf(path: string): string {
  const stats = attempt(() => statSync(path));
  if (!stats?.isFile() || stats.size > MOST_BYTES_COMPARED) return '';
  return withUnixEnds(attempt(() => readFileSync(path, 'utf8')) ?? '');
}

const withUnixEnds = (text: string): string => text.replaceAll('\r\n', '\n');
