import { NEW_NAMES, type NewStage, STAGES, type Stage, type StageName } from './protocol.js';

export const STAGE_NAMES: StageName[] = [...STAGES, ...Object.values(NEW_NAMES)];

export function newNameOf(stage: Stage): NewStage | undefined {
  return NEW_NAMES[stage as keyof typeof NEW_NAMES];
}

/** The stage that has this name, old or new. */
export function stageOf(name: string): Stage | undefined {
  return STAGES.find((stage) => stage === name || newNameOf(stage) === name);
}
