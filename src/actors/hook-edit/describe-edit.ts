import type { HookEditContext, Rehearsal } from '../../machines/hook-edit/edit.js';
import { counted } from '../../support/strings.js';

/** What the checks found, for the agent and for the user's review. */
export function describeChecks(checks: { tests: string[]; warnings: string[]; rehearsal: Rehearsal | null }): string[] {
  const { tests, warnings, rehearsal } = checks;
  const tested =
    tests.length > 0 ? `It passed ${tests.map((test) => `tests/${test}`).join(', ')}.` : 'No test checked it.';
  return [tested, ...warnings, ...(rehearsal ? describeRehearsal(rehearsal) : [])];
}

function describeRehearsal({ inputs, skipped, changes }: Rehearsal): string[] {
  if (inputs === 0 && changes.length === 0) return ['There was no recorded input to rehearse it on.'];
  const rest = skipped > 0 ? `, with no time for ${skipped} more` : '';
  const rehearsed = `It was rehearsed on ${counted(inputs, 'real input')}${rest}`;
  return changes.length === 0
    ? [`${rehearsed}, and no result changed.`]
    : [`${rehearsed}. What changed:`, ...changes.map((change) => `* ${change}`)];
}

export function describeRefusal({ file, refusal, testOutput }: HookEditContext): string {
  const output = testOutput && refusal.startsWith('tests/') ? `\nThe test's output:\n${testOutput}` : '';
  return `Refused: ${refusal}${output}\n${file} was not changed.`;
}
