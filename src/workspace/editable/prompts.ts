import { join } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { isVisibleName, namesIn, readLimited, statOf } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { decodeText } from '../../support/text.js';

export function promptFiles(root: string): string[] {
  const folder = join(root, 'prompts');
  return namesIn(folder).filter((name) => isVisibleName(name) && statOf(join(folder, name))?.isFile());
}

/** Each `prompts/*.md` by its stem, as on disk now. A file that can't be read, wholly or in part, is reported. */
export function readPrompts(root: string, report: (problem: string) => void): Record<string, string> {
  const entries: Array<[string, string]> = [];
  for (const name of promptFiles(root).filter((file) => file.endsWith('.md'))) {
    try {
      const { text, problem } = decodeText(readLimited(join(root, 'prompts', name), limits.promptFile));
      if (problem) report(`prompts/${name}: ${problem}.`);
      if (!text.includes('\0')) entries.push([name.slice(0, -'.md'.length), text]);
    } catch (error) {
      report(`prompts/${name} is left out: ${messageOf(error)}.`);
    }
  }
  return Object.fromEntries(entries);
}
