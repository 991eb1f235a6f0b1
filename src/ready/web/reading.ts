/** What the readers of HTML, feeds, XML and JSON have in common. */

import { runInNewContext } from 'node:vm';
import { codeOf } from '../../support/errors.js';
import { HookError } from '../shared/serve-hook.js';

export interface Line {
  text: string;
  /** How the line may stand in the page's source. A pattern that has a quotation mark is tried on these too. */
  asWritten?: string[];
  /** A chat is shown only so many of its characters. */
  shown?: number;
}

export interface Reading {
  lines: Line[];
  /** The content of the page's `<meta http-equiv="refresh">`. */
  refresh?: string;
}

export interface ReadOptions {
  /** The address that relative links start from. */
  url: URL;
  select?: string;
  links?: boolean;
  /** When the reading must have ended, in milliseconds since 1970. */
  deadline: number;
}

/** Runs a parser, which can take minutes or overflow the stack when a page is nested very deeply. */
export function parseInTime<Parsed>({ deadline }: ReadOptions, parse: () => Parsed): Parsed {
  try {
    return runInNewContext('parse()', { parse }, { timeout: Math.max(deadline - Date.now(), 1) });
  } catch (error) {
    if (codeOf(error) === 'ERR_SCRIPT_EXECUTION_TIMEOUT') throw new HookError('The page took too long to read.');
    if (error instanceof RangeError) throw new HookError('The page is nested too deeply to be read.');
    throw error;
  }
}

export function withSingleSpaces(text: string): string {
  return text.replace(/\s+/g, ' ').trim();
}

/** A link's whole address, or `undefined` if it has none. */
export function resolveLink(link: string | undefined, base: URL): URL | undefined {
  return link !== undefined && URL.canParse(link, base) ? new URL(link, base) : undefined;
}
