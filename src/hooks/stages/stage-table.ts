/** Looks things up in the table of stages. */

import type { StageRow } from '../../protocol/stage-row.js';
import { STAGE_TABLE } from '../../protocol/stages.js';
import { STAGES, type Stage, type StageFields, type StageName } from '../protocol.js';
import { stageOf } from './names.js';

/** A stage's row, with what differs under its new name if that is the name given. */
export function rowOf(name: StageName): StageRow {
  const row: StageRow = STAGE_TABLE[stageOf(name) as Stage];
  if (row.renamed?.name !== name) return row;
  const { result, prewarmed = row.prewarmed, observational = row.observational } = row.renamed;
  return { ...row, result: { ...row.result, ...result }, prewarmed, observational };
}

/** The stages on which an edit is rehearsed unless the hook lists others. */
export const REHEARSED_STAGES = STAGES.filter((stage) => rowOf(stage).rehearsed);

/** A plausible input for a stage, with the `given` fields over it. They may have the names of either version. */
export function sampleInput<S extends Stage>(
  stage: S,
  directory: string,
  given: Record<string, unknown> = {},
): StageFields[S] {
  const { input, renamed } = rowOf(stage);
  const samples = Object.entries(input).flatMap(([key, { sample }]) => (sample ? [[key, sample(directory)]] : []));
  const aliased = Object.entries(renamed?.aliases ?? {}).flatMap(([alias, key]) =>
    given[alias] === undefined ? [] : [[key, given[alias]]],
  );
  return { ...structuredClone(Object.fromEntries([...samples, ...aliased])), ...given };
}
