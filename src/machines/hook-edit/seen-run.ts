import type { Stage } from '../conversation.js';
import { PROBATION_PERIOD, type Probation } from './probation.js';

/** A run of any hook in real use. Each edit on probation is told of it, and decides whether it counts. */
export interface SeenRun {
  /** The hook's filename. */
  hook: string;
  stage: Stage;
  /** The stage's input. */
  fields: Record<string, unknown>;
  session?: string;
  at: number;
  outcome: 'ok' | 'error' | 'unhandled' | 'failed' | 'aborted';
  /** Why it did not do its job. An answer that is only an error has one too, unless it is a tool's. */
  failure?: string;
  /** No sandbox could be made for it. */
  hadNoSandbox?: boolean;
  /** A grant that the hook lacks explains the failure. */
  lacksGrant?: boolean;
  /** When the hook's file was last written. */
  hookChangedAt: number;
  /** The stages that have worked since the edit, in any process. */
  proven?: string[];
}

/** A prompt's probation counts each hook's stages apart, under this name. */
export const stageOfHook = (stage: string, hook: string): string => `${stage} of hooks/${hook}`;

/** The name under which a run's stage counts in the probation of `file`. */
export function countedAs(file: string, { stage, hook }: SeenRun): string {
  return file.startsWith('hooks/') ? stage : stageOfHook(stage, hook);
}

/** A hook answers for its own runs. A prompt does for the stages that worked before its edit, while their hook is unchanged. */
export function answersFor(file: string, probation: Probation, run: SeenRun): boolean {
  if (file.startsWith('hooks/')) return file === `hooks/${run.hook}`;
  const editedAt = probation.until - PROBATION_PERIOD;
  return probation.awaited?.includes(countedAs(file, run)) === true && run.hookChangedAt <= editedAt;
}
