import { asPrinted } from '../../../hooks/answers/result.js';
import { takes } from '../../../hooks/running/call-hook.js';
import { explainRun } from '../../../hooks/running/explain-run.js';
import { problemOf } from '../../../hooks/running/run-hook.js';
import { cutMiddle } from '../../../support/strings.js';
import { resolveCall } from './call-in-copy.js';
import { describeUnknownStages } from './required-checks.js';
import type { Validation } from './validation.js';

const SHOWN_OUTPUT = 6000;
const SHOWN_LOG = 2000;

/** Runs the candidate on the agent's own input, and words what it answered and what the plugin would do with that. */
export async function tryInput(validation: Validation): Promise<string | undefined> {
  const { trial } = validation.request;
  if (!trial) return undefined;
  const { file, discover, registration, call } = await validation.hook();
  if (!registration) return `${trial.stage} was not run, because ${problemOf(discover)}`;
  const { stage, fields } = resolveCall(validation.scratch.root, { file, registration }, trial);
  if (!takes(registration, stage))
    return [
      `${trial.stage} was not run, because "stages" in discover does not list it.`,
      describeUnknownStages(registration),
    ]
      .filter(Boolean)
      .join('\n');
  const run = await call({ stage, fields });
  await validation.startOver('candidate');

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
