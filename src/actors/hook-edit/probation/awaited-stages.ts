import { parse } from 'node:path';
import type { Hook } from '../../../hooks/hooks.js';
import { STAGES, type Stage } from '../../../hooks/protocol.js';
import { takes } from '../../../hooks/running/call-hook.js';
import type { Probation } from '../../../machines/hook-edit/probation.js';
import { stageOfHook } from '../../../machines/hook-edit/seen-run.js';
import { contentOf } from '../../../workspace/editable/editable.js';
import { toPlan } from '../../../workspace/settings/plan.js';
import type { Workspace } from '../../../workspace/workspace.js';

/** A hook's probation waits for the stages that it has been seen to run, and for `heartbeat` if beats are on. */
export function awaitedOfHook(workspace: Workspace, { file, registration }: Hook): string[] {
  const beats: Stage[] = toPlan(workspace.settingsReading()).on ? ['heartbeat'] : [];
  const seen = workspace.samples.stagesOf(file).map(({ stage }) => stage as Stage);
  return [...new Set<Stage>([...seen, ...beats])].filter((stage) => stage !== 'recover' && takes(registration, stage));
}

/** A prompt's probation waits for the stages that work now in the hooks that name it. No other failure can be its fault. */
export function awaitedOfPrompt({ root, samples }: Workspace, hooks: Hook[], prompt: string): string[] {
  return hooks
    .filter(({ file }) => contentOf(root, `hooks/${file}`)?.includes(parse(prompt).name))
    .flatMap(({ file, registration }) =>
      samples
        .stagesOf(file)
        .filter(({ stage, failing }) => !failing && stage !== 'recover' && takes(registration, stage as Stage))
        .map(({ stage }) => stageOfHook(stage, file)),
    );
}

/** The stages that a version on probation takes, and in which it has not yet succeeded. */
export function unprovenIn({ proven, awaited = [] }: Probation, hook: Hook | undefined): string[] {
  const stages = hook ? STAGES.filter((stage) => takes(hook.registration, stage)) : [...STAGES, ...awaited];
  return stages.filter((stage) => !proven.includes(stage));
}
