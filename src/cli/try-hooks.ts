import { cuesOf, describeFailure, inTurn, replay } from '../actors/hook-edit/replay.js';
import { termsOf } from '../actors/hook-edit/terms.js';
import type { Hook } from '../hooks/hooks.js';
import { scratchContext } from '../hooks/run-context.js';
import { diagnoseTest, runTest } from '../hooks/run-test.js';
import { counted } from '../support/strings.js';
import { Scratch } from '../workspace/editable/scratch.js';
import type { Workspace } from '../workspace/workspace.js';
import { type Finding, ok, problem, warning } from './finding.js';

/** Gives each hook that can be discovered the checks that an edit by the agent gets: its test, and a rehearsal. */
export async function tryHooks(workspace: Workspace, hooks: Hook[]): Promise<Finding[]> {
  const scratch = await Scratch.of(workspace.root);
  const findings: Finding[] = [];
  try {
    await scratch.fill();
    for (const hook of hooks.filter(({ failure }) => !failure))
      findings.push(...(await test(workspace, scratch, hook)), ...(await rehearse(workspace, scratch, hook)));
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

/** The hook once succeeded on each of these inputs, so any failure is news. The first of each stage is shown. */
async function rehearse(workspace: Workspace, scratch: Scratch, hook: Hook): Promise<Finding[]> {
  const { root, samples, settings } = workspace;
  const stages = termsOf(hook.registration).rehearse;
  if (stages.length === 0) return [];
  const cues = inTurn(stages.flatMap((stage) => cuesOf(hook, stage, samples.of(hook.file, stage))));
  if (cues.length === 0) return [ok(`hooks/${hook.file}: no input has been recorded yet to rehearse it on`)];
  await scratch.reset();
  const runs = await replay(
    { root, place: scratchContext(settings, scratch), budget: settings.validation_timeout },
    cues,
  );
  const problems = stages.flatMap((stage) => {
    const index = runs.findIndex((run) => run.stage === stage && (run.failure || run.result.error));
    const [cue, run] = [cues[index], runs[index]];
    return cue && run
      ? [problem(`In rehearsal, on a real input that it once handled, ${describeFailure(cue, run)}`)]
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
