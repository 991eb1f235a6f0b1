import type { HookFile } from '../workspace/find-hooks.js';
import type { Stage } from './protocol.js';
import type { Registration } from './registration.js';
import { type HookCall, type HookRun, runHook } from './run-hook.js';

/** Runs one hook of any workspace, such as a scratch copy. Nothing is logged, and nothing that it answers is acted on. */
export function callHook(
  place: Pick<HookCall, 'root' | 'prompts' | 'timeout' | 'signal'>,
  { file }: Pick<HookFile, 'file'> & { registration: Registration },
  stage: Stage,
  fields: object,
): Promise<HookRun> {
  return runHook({ ...place, file, stage, fields });
}

/** Whether a hook's `discover` asks for a stage. */
export function takes({ stages, tools }: Registration, stage: Stage): boolean {
  if (stage === 'discover') return true;
  if (stage === 'execute_tool') return tools.length > 0;
  return stages?.includes(stage) ?? stage !== 'deliver';
}
