import { describeFailure, interleaved, recordedInputs, replayInputs } from '../../actors/hook-edit/checks/replay.js';
import { requiredChecksOf } from '../../actors/hook-edit/checks/required-checks.js';
import { runCases } from '../../actors/hook-edit/checks/run-cases.js';
import type { Hook } from '../../hooks/hooks.js';
import { scratchContext } from '../../hooks/running/run-context.js';
import { diagnoseTest, runTest } from '../../hooks/running/run-test.js';
import { messageOf } from '../../support/errors.js';
import { counted } from '../../support/strings.js';
import { casesFileOf, readCases } from '../../workspace/editable/cases.js';
import { Scratch } from '../../workspace/editable/scratch.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Finding, ok, problem, warning } from './finding.js';

/** Gives each hook that can be discovered the checks that an edit by the agent gets: its test, its cases and a rehearsal. */
export async function tryHooks(workspace: Workspace, hooks: Hook[]): Promise<Finding[]> {
  const scratch = await Scratch.of(workspace.root);
  const findings: Finding[] = [];
  try {
    await scratch.fill();
    for (const hook of hooks.filter(({ failure }) => !failure))
      findings.push(
        ...(await test(workspace, scratch, hook)),
        ...(await tryCases(workspace, scratch, hook)),
        ...(await rehearse(workspace, scratch, hook)),
      );
    return findings;
  } finally {
    await scratch.remove();
  }
}

async function test({ root, settings }: Workspace, scratch: Scratch, { registration }: Hook): Promise<Finding[]> {
  const name = registration.test;
  if (!name || diagnoseTest(root, name)) return [];
  await scratch.reset();
  const run = await runTest(scratchContext(settings, scratch), name, settings.validation_timeout);
  return [run.problem ? problem(`${run.problem}\n${run.output}`) : ok(`tests/${name} passes`)];
}

async function tryCases(workspace: Workspace, scratch: Scratch, { file }: Hook): Promise<Finding[]> {
  try {
    const results = await runCases(workspace, { scratch }, file, readCases(workspace.root, file));
    const problems = results.flatMap((each) =>
      each.problem ? problem(`${casesFileOf(file)}: the case "${each.name}" fails: ${each.problem}`) : [],
    );
    return problems.length > 0 || results.length === 0
      ? problems
      : [ok(`hooks/${file} passes its ${counted(results.length, 'case')}`)];
  } catch (error) {
    return [problem(messageOf(error))];
  }
}

/** The hook once succeeded on each of these inputs, so any failure is news. The first of each stage is shown. */
async function rehearse(workspace: Workspace, scratch: Scratch, hook: Hook): Promise<Finding[]> {
  const { samples, settings } = workspace;
  const stages = requiredChecksOf(hook.registration).rehearse;
  if (stages.length === 0) return [];
  const inputs = interleaved(stages.flatMap((stage) => recordedInputs(hook, stage, samples.of(hook.file, stage))));
  if (inputs.length === 0) return [ok(`hooks/${hook.file}: no input has been recorded yet to rehearse it on`)];
  await scratch.reset();
  const runs = await replayInputs(scratchContext(settings, scratch), inputs, settings.validation_timeout);
  const problems = stages.flatMap((stage) => {
    const index = runs.findIndex((run) => run.stage === stage && (run.failure || run.result.error));
    const [input, run] = [inputs[index], runs[index]];
    return input && run
      ? [problem(`In rehearsal, on a real input that it once handled, ${describeFailure(input, run)}`)]
      : [];
  });
  const slips = [...new Set(runs.flatMap((run) => run.slips ?? []))].filter(
    (slip) => !hook.learned.slips.includes(slip),
  );
  const verdict =
    problems.length > 0
      ? problems
      : [ok(`hooks/${hook.file} passes its rehearsal, on ${counted(runs.length, 'real input')}`)];
  return [...verdict, ...slips.map(warning)];
}
