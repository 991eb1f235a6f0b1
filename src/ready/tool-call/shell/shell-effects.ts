import { withinTime } from '../../../support/within-time.js';
import { shellLimits } from '../limits.js';
import type { Effects } from '../types.js';
import { LineReader } from './line-reader.js';
import { Shell } from './shell.js';

/** What a line of bash does, if it starts in `folder`. */
export function shellEffects(line: string, folder: string): Effects {
  const reader = new LineReader();
  try {
    withinTime(shellLimits.milliseconds, () => reader.read(line, new Shell([{ text: folder, isKnown: true }])));
  } catch (error) {
    reader.doubt('unparsed', `The command can't be parsed: ${(error as Error).message}.`);
  }
  return reader.effects;
}
