import type { HookFile } from '../../workspace/editable/find-hooks.js';
import type { Log } from '../../workspace/log.js';
import type { HookRun } from './run-hook.js';

/** Writes a run to the debug log, and tells the user of the first failure of each version of a hook. */
export function logRun(log: Log, hook: HookFile, run: HookRun, session?: string): void {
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
  if (run.undone) {
    const what = run.undone.slice(0, 5).join('\n');
    const more = run.undone.length > 5 ? `\nThe same goes for ${run.undone.length - 5} more.` : '';
    const advice = 'If you made that change yourself, move it back.';
    // The places where things are kept differ from run to run, and would make a new alert of each.
    const key = `undone ${hook.file} ${what.replace(/, so it was moved to .*/g, '')}`;
    log.alert(`The project changed while hooks/${hook.file} ran.\n${what}${more}\n${advice}`, { topic: key });
  }
  // Where a grant is missing, the last line says so, and the traceback above it would only fill the owner's phone.
  const news = missingGrant ? failure?.replace(/\n.*\n/s, '\n') : failure;
  if (news) log.alert(news, { topic: `hook ${hook.file} ${hook.signature}` });
}
