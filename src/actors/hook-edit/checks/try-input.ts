import { basename } from 'node:path';
import { asPrinted } from '../../../hooks/answers/result.js';
import { takes } from '../../../hooks/running/call-hook.js';
import { explainRun } from '../../../hooks/running/explain-run.js';
import type { EditRequest } from '../../../machines/hook-edit/edit.js';
import { cutMiddle } from '../../../support/strings.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { callInCopy, resolveCall } from './call-in-copy.js';
import { describeUnknownStages, discoverIn, problemOf } from './required-checks.js';
import { contextOf, startOver, type Validation } from './validate-edit.js';

const SHOWN_OUTPUT = 6000;
const SHOWN_LOG = 2000;

/** Runs the candidate on the agent's own input, and words what it answered and what the plugin would do with that. */
export async function tryInput(
  store: Pick<Workspace, 'root' | 'settings'>,
  validation: Validation,
  { trial }: EditRequest,
): Promise<string | undefined> {
  if (!trial) return undefined;
  const file = basename(validation.file);
  const context = contextOf(store, validation);
  const { run: discovered, registration } = await discoverIn(context, file);
  if (!registration) return `${trial.stage} was not run, because ${problemOf(discovered)}`;

  const { stage, fields } = resolveCall(store.root, { file, registration }, trial);
  if (!takes(registration, stage))
    return [
      `${trial.stage} was not run, because "stages" in discover does not list it.`,
      describeUnknownStages(registration),
    ]
      .filter(Boolean)
      .join('\n');
  const run = await callInCopy(context, { file, registration }, stage, fields);
  await startOver(validation, 'candidate');

  const { failure, log, result, slips = [] } = run;
  return [
    failure ?? `Output of ${trial.stage}: ${cutMiddle(JSON.stringify(asPrinted(result)), SHOWN_OUTPUT)}`,
    ...(log && !failure?.includes(log) ? [`Log: ${cutMiddle(log, SHOWN_LOG)}`] : []),
    'What the plugin would do:',
    ...explainRun(run, registration).map((line) => `* ${line}`),
    ...(run.ignoredKeys?.length ? [] : slips),
    ...(stage === 'discover' ? registration.problems : []),
  ].join('\n');
}
