import { closest } from 'fastest-levenshtein';
import { NEW_NAMES, type NewStage, STAGES, type Stage, type StageName } from '../protocol.js';

export const STAGE_NAMES: StageName[] = [...STAGES, ...Object.values(NEW_NAMES)];

export function newNameOf(stage: Stage): NewStage | undefined {
  return NEW_NAMES[stage as keyof typeof NEW_NAMES];
}

/** The stage that has this name, old or new. */
export function stageOf(name: string): Stage | undefined {
  return STAGES.find((stage) => stage === name || newNameOf(stage) === name);
}

/** The stage that a wrong name was most likely meant as. */
export function nearestStage(name: string): StageName {
  return closest(name.slice(0, 100).toLowerCase(), STAGE_NAMES) as StageName;
}
