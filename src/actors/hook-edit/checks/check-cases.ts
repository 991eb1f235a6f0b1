import type { Case, CasesOutcome } from '../../../machines/hook-edit/edit.js';
import { counted, oneLine } from '../../../support/strings.js';
import { casesFileOf } from '../../../workspace/editable/cases.js';
import { runCases } from './run-cases.js';
import type { Validation } from './validation.js';

const MOST_SHOWN = 5;

/** Throws if the candidate fails a case. A case that fails without the edit of a prompt too is only a warning. */
export async function checkCases(validation: Validation): Promise<CasesOutcome> {
  const { services, file, draft, scratch, signal } = validation;
  const outcome: CasesOutcome = { passed: 0, warnings: [] };
  const run = (version: 'before' | 'candidate', hook: string, cases: Case[]) =>
    runCases(services.workspace, { scratch, signal, startOver: () => validation.startOver(version) }, hook, cases);
  const isNew = ({ name }: Case): boolean => draft.newCases?.some((each) => each.name === name) ?? false;

  const refusals: string[] = [];
  for (const [hook, cases] of Object.entries(draft.cases ?? {})) {
    const results = await run('candidate', hook, cases);
    const failed = cases.flatMap((each, index) => (results[index]?.problem ? [{ ...each, ...results[index] }] : []));
    outcome.passed += cases.length - failed.length;
    const toCompare = draft.creates && file.startsWith('hooks/') ? [] : failed.filter((each) => !isNew(each));
    const withoutEdit = await run('before', hook, toCompare);
    for (const each of failed) {
      const failsAnyway = withoutEdit[toCompare.indexOf(each)]?.problem !== undefined;
      const name = `"${oneLine(each.name, 100)}"`;
      const which = isNew(each) ? `The new case ${name}` : `The case ${name} in ${casesFileOf(hook)}`;
      if (failsAnyway && file.startsWith('prompts/'))
        outcome.warnings.push(`${which} fails with and without this edit.`);
      else refusals.push(`${which} fails${failsAnyway ? ', and does so without this edit too' : ''}: ${each.problem}`);
    }
  }
  if (refusals.length > 0) {
    const more = refusals.length - MOST_SHOWN;
    const shown = [...refusals.slice(0, MOST_SHOWN), ...(more > 0 ? [`So do ${counted(more, 'more case')}.`] : [])];
    throw new Error([...shown, 'Once a case is saved, only the user can change or remove it.'].join('\n'));
  }
  if (draft.cases) await validation.startOver('candidate');
  return outcome;
}
