import { oneLine } from '../../support/strings.js';
import { asText, nearestKey, type Result, type ResultKey } from '../answers/result.js';
import type { Registration } from '../discovery/registration.js';
import { guardFault } from '../guards.js';
import { rowOf } from '../stages/stage-table.js';
import type { HookRun } from './run-hook.js';

const SHOWN = 300;

const EFFECTS: Partial<Record<ResultKey, string>> = {
  modified: 'these files are committed',
  notify: 'other sessions are notified',
  actions: 'these actions are performed',
};

/** Says what the plugin would do with one run of a hook, a sentence a line. */
export function explainRun(run: HookRun, registration?: Pick<Registration, 'guard'>): string[] {
  const name = run.calledAs ?? run.stage;
  const { otherwise, advice, observational } = rowOf(name);
  const fault = registration?.guard && run.stage === 'tool_before' && guardFault(run);
  if (fault) return [`the call is denied, because the hook is a guard and ${oneLine(fault, SHOWN)}`];
  if (run.outcome === 'aborted') return ['the run was aborted, so nothing is done'];
  if (run.outcome === 'unhandled') return [`the hook does not handle ${name}, and is not started for it again`];
  if (run.failure) return [`the hook failed, so its output is dropped and ${afterFailure(run, observational)}`];

  const ignored = (run.ignoredKeys ?? []).map((key) => {
    const nearest = nearestKey(name, key);
    const hint = nearest ? `did you mean \`${nearest}\`?` : advice;
    return `\`${key}\` has no effect here${hint ? `; ${hint}` : ''}`;
  });
  const { error } = run.result;
  const effects = describeKeys(EFFECTS, run.result);
  if (error && run.stage === 'execute_tool') return [`the model gets the error: ${oneLine(error, SHOWN)}`, ...effects];
  if (error && run.stage === 'deliver') return ['the reports count as not delivered, and are offered again later'];
  // A denial goes before any other answer to the same call.
  const { deny } = run.result;
  const attachments = run.files?.length ? run.files.map(({ mime, filename }) => filename ?? mime) : undefined;
  const own = describeKeys(rowOf(name).result, deny ? { deny } : { ...run.result, attachments });
  const logged = error ? [`\`error\` is only logged${advice && own.length === 0 ? `; ${advice}` : ''}`] : [];
  return [...(own.length > 0 ? own : [otherwise]), ...effects, ...logged, ...ignored];
}

function afterFailure({ stage }: HookRun, observational: boolean | undefined): string {
  if (stage === 'deliver') return 'the reports are offered again later';
  return observational ? rowOf(stage).otherwise : 'recover is called';
}

function describeKeys(effects: Partial<Record<string, string>>, result: Result): string[] {
  return Object.entries(effects).flatMap(([key, effect]) => {
    const value = result[key as ResultKey];
    const isNothing = value === undefined || (key in EFFECTS && Array.isArray(value) && value.length === 0);
    return isNothing ? [] : `${effect}: ${oneLine(asText(value), SHOWN)}`;
  });
}
