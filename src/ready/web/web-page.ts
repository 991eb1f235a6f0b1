import { limits } from '../../support/limits.js';
import { type Handler, HookError } from '../shared/serve-hook.js';
import { compilePattern, narrow } from './narrow.js';
import type { Line } from './reading.js';
import { visit } from './visit.js';

interface Args {
  url: string;
  select?: string;
  match?: string;
  ignore?: string;
  links?: boolean;
}

/** The tool gives up before the default `hook_timeout` of 30 s, after which the hook itself would count as broken. */
const TIME_TO_FETCH = 20_000;
const TIME_IN_ALL = 26_000;
const SHOWN_OF_A_PAGE = 6000;
const SHOWN_OF_AN_ERROR = 1500;
const NO_TEXT = 'No text is left: the page needs JavaScript, or no line matches.';

export const webPage: Handler<'execute_tool'> = async ({ args, watch }) => {
  const { url, select, links, ...patterns } = args as unknown as Args;
  const match = compilePattern('match', patterns.match);
  const ignore = compilePattern('ignore', patterns.ignore);
  const deadline = Date.now() + TIME_IN_ALL;

  const { status, statusText, lines } = await visit(url, TIME_TO_FETCH, { select: select?.trim(), links, deadline });
  if (status >= 300) {
    const answer = `The site answered ${status} ${statusText}`.trim();
    return { error: lines.length > 0 ? `${answer}:\n${firstPart(lines, SHOWN_OF_AN_ERROR, '')}` : `${answer}.` };
  }

  const kept = await narrow(lines, { match, ignore, deadline });
  if (!kept.some(({ text }) => text)) return { result: NO_TEXT };
  return { result: watch ? wholeText(kept) : firstPart(kept, SHOWN_OF_A_PAGE, ' Use select or match for the rest.') };
};

function wholeText(lines: Line[]): string {
  const text = lines.map((line) => line.text).join('\n');
  // A little of what a hook may print is left for the rest of the answer.
  if (Buffer.byteLength(JSON.stringify(text)) < limits.hookOutput - 1000) return text;
  throw new HookError('The text is too long to watch. Narrow it with select or match.');
}

function firstPart(lines: Line[], most: number, advice: string): string {
  const whole = lines.map(({ text, shown = Infinity }) => (text.length > shown ? `${cut(text, shown)}…` : text));
  const text = whole.join('\n');
  if (text.length <= most) return text;
  return `${cut(text, most)}\n[Cut off, with ${text.length - most} characters to go.${advice}]`;
}

/** Leaves no half of an emoji at the end, which some providers refuse. */
function cut(text: string, length: number): string {
  return text.slice(0, length).replace(/[\ud800-\udbff]$/, '');
}
