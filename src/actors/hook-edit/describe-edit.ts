import { bytesOf, type HookEditContext, type Rehearsal, testsOf } from '../../machines/hook-edit/edit.js';
import { counted } from '../../support/strings.js';
import { decodeText } from '../../support/text.js';

/** This is a rough figure for English text. */
const CHARACTERS_PER_TOKEN = 4;

/** What the checks found of an edit that was not refused. */
export interface Findings {
  /** The tests that it passed. */
  tests: string[];
  casesPassed?: number;
  /** What failed without counting against it. */
  warnings: string[];
  rehearsal: Rehearsal | null;
}

export type Checked = Pick<HookEditContext, 'draft' | 'refusal' | 'failingAnyway' | 'casesOutcome' | 'rehearsal'>;

export function findingsOf({ draft, refusal, failingAnyway, casesOutcome, rehearsal }: Checked): Findings {
  const unchecked = 'Warning: the hook has neither "test" nor "rehearse" in discover, so this did not stop the edit.';
  return {
    tests: testsOf(draft).filter((test) => !failingAnyway.includes(test)),
    casesPassed: casesOutcome?.passed || undefined,
    warnings: [
      ...failingAnyway.map((test) => `Warning: tests/${test} fails with and without this edit.`),
      ...(casesOutcome?.warnings ?? []).map((warning) => `Warning: ${warning}`),
      ...(refusal ? [`${unchecked} ${refusal}`, 'The checks ended there, so its other stages were not run.'] : []),
    ],
    rehearsal,
  };
}

/** Words the findings, for the agent and for the user's review. */
export function describeChecks({ tests, casesPassed, warnings, rehearsal }: Findings): string[] {
  const passed = [...tests.map((test) => `tests/${test}`), ...(casesPassed ? [counted(casesPassed, 'case')] : [])];
  const tested = passed.length > 0 ? `It passed ${passed.join(', ')}.` : 'No test checked it.';
  return [tested, ...warnings, ...(rehearsal ? describeRehearsal(rehearsal) : [])];
}

function describeRehearsal({ inputs, skipped, changes, sampled = [], notRun }: Rehearsal): string[] {
  const left =
    notRun && (notRun.length > 0 ? [`These stages were not run: ${notRun.join(', ')}.`] : ['Every stage was run.']);
  if (inputs + sampled.length + changes.length === 0)
    return ['There was no recorded input to rehearse it on.', ...(left ?? [])];
  const on = [
    ...(inputs > 0 || sampled.length === 0 ? [counted(inputs, 'real input')] : []),
    ...(sampled.length > 0 ? [`the sample input of ${sampled.join(', ')}`] : []),
  ];
  const rehearsed = `It was rehearsed on ${on.join(' and ')}${skipped > 0 ? `, with no time for ${skipped} more` : ''}`;
  const found =
    changes.length === 0
      ? [`${rehearsed}, and ${inputs > 0 ? 'no result changed' : 'did not fail'}.`]
      : [`${rehearsed}. What changed:`, ...changes.map((change) => `* ${change}`)];
  return [...found, ...(left ?? [])];
}

/** Says what the edit of a prompt does to the size of each request. */
export function describeGrowth({ draft, rehearsal }: Checked): string {
  const length = (version: 'before' | 'candidate') => decodeText(bytesOf(draft, version) ?? Buffer.of()).text.length;
  const ofFile = length('candidate') - length('before');
  if (rehearsal?.growth) return `Each request ${describeSize(rehearsal.growth)}.`;
  const inChats = rehearsal?.growth === 0 ? " No hook puts the change into a chat's system prompt." : '';
  return `Each request that holds this prompt ${describeSize(ofFile)}.${inChats}`;
}

function describeSize(growth: number): string {
  const size = Math.abs(growth);
  const tokens = counted(Math.ceil(size / CHARACTERS_PER_TOKEN), 'token');
  return `${growth < 0 ? 'shrinks' : 'grows'} by ${counted(size, 'character')} (about ${tokens})`;
}

export function describeRefusal({
  file,
  draft,
  refusal,
  testFailed,
  testOutput,
  failingAnyway,
}: HookEditContext): string {
  const anyway =
    testFailed && failingAnyway.length > 0
      ? ' It fails without this edit too, so your change may not be the cause.'
      : '';
  const output = testFailed && testOutput ? `\nThe test's output:\n${testOutput}` : '';
  return `Refused: ${refusal}${anyway}${output}\n${file} was not ${draft.creates ? 'created' : 'changed'}.`;
}
