import { cutMiddle } from '../../support/strings.js';
import type { StageName } from '../protocol.js';
import { OutputError, readOutput } from './read-output.js';
import { asText, describeIgnoredKey, ignoredKeys, mergeResults, type Result, toResult } from './result.js';

const SHOWN_TEXT = 4000;
const EXPECTED_OF_A_TOOL = 'A hook must print a JSON object, such as {"result": "the text"}.';
export const MOST_SLIPS = 20;

interface Reading {
  result: Result;
  logged: string[];
  slips: string[];
  ignored?: string[];
  isBlank?: boolean;
  problem?: string;
}

/** Reads what a hook printed as its result for a stage. */
export function readAnswer(name: StageName, stdout: Buffer[]): Reading {
  let logged: string[] = [];
  try {
    const { objects, noise } = readOutput(stdout);
    logged = [...objects.flatMap(({ log }) => (log === undefined ? [] : asText(log))), ...noise];
    const ignored = [...new Set(objects.flatMap((object) => ignoredKeys(name, object)))].slice(0, MOST_SLIPS);
    const slips = [...ignored.map((key) => describeIgnoredKey(name, key)), ...buriedObjects(noise)];
    const isBlank = objects.every((object) => Object.keys(object).every((key) => key === 'log'));
    if (name === 'execute_tool' && isBlank && noise.length > 0) {
      const result = `The tool ran, but printed plain text. ${EXPECTED_OF_A_TOOL} It printed:\n${cutMiddle(noise.join('\n'), SHOWN_TEXT)}`;
      return { result: { result }, logged, slips: [...slips, `a tool printed plain text. ${EXPECTED_OF_A_TOOL}`] };
    }
    const result = mergeResults(objects.map((object) => toResult(name, object)));
    return { result, logged, slips: slips.slice(0, MOST_SLIPS), ignored, isBlank };
  } catch (error) {
    if (!(error instanceof OutputError)) throw error;
    return { result: {}, logged, slips: [], problem: error.message };
  }
}

/** Warns of an object behind other text, which happens when a shell profile prints a greeting with no line end. */
function buriedObjects(noise: string[]): string[] {
  const isBuried = noise.some((line) => line.trimEnd().endsWith('}') && /\{\s*"\w+"\s*:/.test(line));
  return isBuried ? ['an object that follows other text on its line is not read. Print it on a line of its own.'] : [];
}
