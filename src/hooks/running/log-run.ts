import type { HookFile } from '../../workspace/editable/find-hooks.js';
import type { Log } from '../../workspace/log.js';
import type { HookRun } from './run-hook.js';

/** Writes a run to the debug log, and tells the user of the first failure of each version of a hook. */
export function logRun(log: Pick<Log, 'write' | 'alert'>, hook: HookFile, run: HookRun, session?: string): void {
  const { outcome, duration, failure, prewarmed, tool, missingGrant } = run;
  log.write({
    level: failure ? 'error' : outcome === 'error' ? 'warn' : 'debug',
    hook: hook.file,
    stage: run.calledAs ?? run.stage,
    tool,
    session,
    duration,
    outcome,
    prewarmed,
    missingGrant,
    message: failure ?? run.result.error,
    log: run.log || undefined,
  });
  if (failure) log.alert(failure, `hook ${hook.file} ${hook.signature}`);
}
