import type { Stage } from '../protocol.js';
import type { HookRun } from '../running/run-hook.js';
import { mergeResults, type Result, systemText } from './result.js';

export interface VersionedRun extends Pick<HookRun, 'file' | 'result' | 'blank'> {
  /** The version of the protocol that the hook is written for. */
  version: 1 | 2 | 3;
}

interface Context {
  session?: string;
  /** The workspace's `system_mode`. */
  mode: Result['system_mode'] | null;
  prompts(): Record<string, string>;
}

/** What all hooks together answered to a stage, where each answer means what it does in its hook's version. */
export function mergeRuns(stage: Stage, runs: VersionedRun[], { session, mode, prompts }: Context): Result {
  const results = runs.map(({ result }) => result);
  if (stage === 'format_notification') return mergeResults(results.map((result) => addressedTo(session, result)));
  const merged = mergeResults(results);

  const denial = results.find(({ decision }) => decision === 'deny');
  if (denial) Object.assign(merged, { decision: 'deny', reason: denial.reason });
  if (stage === 'compacting' && merged.prompt)
    merged.prompt = results.reduce((all, { prompt }) => extend(all, prompt), '');
  if (stage === 'heartbeat' && !merged.user && runs.some(({ blank, version }) => blank && version === 2)) {
    const user = prompts().heartbeat?.trim();
    if (user) merged.user = user;
  }
  if (merged.system && !merged.system_mode) {
    const authors = runs.filter(({ result }) => systemText(result.system));
    if (mode ? mode === 'append' : authors.every(({ version }) => version === 3)) merged.system_mode = 'append';
  }
  return merged;
}

/** Adds to an instruction. An addition that already holds the instruction so far replaces it, so that nothing is doubled. */
export function extend(soFar: string, addition = ''): string {
  if (addition.includes(soFar)) return addition;
  return addition ? `${soFar}\n${addition}` : soFar;
}

function addressedTo(session: string | undefined, { to, message, ...rest }: Result): Result {
  return !to || to.sessions?.includes(session ?? '') ? { ...rest, message } : rest;
}
