import { readFileSync } from 'node:fs';

const RULE = /\brule\(\s*(?:'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)")/g;

/** What the path tests promise of a chart, such as `hook-edit`, in the order that they say it. */
export function ruleWordings(chart: string): string[] {
  const source = readFileSync(new URL(`../../test/machines/${chart}/rules.ts`, import.meta.url), 'utf8');
  const wordings = [...source.matchAll(RULE)].map(([, single, double]) => single ?? double ?? '');
  return [...new Set(wordings.map((wording) => wording.replace(/\\(.)/g, '$1')))];
}
