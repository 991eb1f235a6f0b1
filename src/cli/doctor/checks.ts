import { join } from 'node:path';
import { describeHeartbeat, readHeartbeatStatus } from '../../actors/heartbeat/heartbeat-status.js';
import { requiredChecksOf } from '../../actors/hook-edit/checks/required-checks.js';
import { type Hook, Hooks } from '../../hooks/hooks.js';
import { diagnoseFile } from '../../hooks/running/diagnose.js';
import { diagnoseTest } from '../../hooks/running/run-test.js';
import { blindLimits } from '../../machines/heartbeat/blind-limits.js';
import { lastRuns } from '../../runtime/commands/broken-hooks.js';
import { messageOf } from '../../support/errors.js';
import { firstBytes, isVisibleName, namesIn, statOf } from '../../support/files.js';
import { sortOut } from '../../tools/catalogue.js';
import { readCases } from '../../workspace/editable/cases.js';
import { findHookFiles, hookPath } from '../../workspace/editable/find-hooks.js';
import { readPrompts } from '../../workspace/editable/prompts.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { LogRecord } from '../../workspace/log.js';
import { toLedger } from '../../workspace/records/stored-ledger.js';
import { describeCovered } from '../../workspace/settings/coverage.js';
import { toPlan } from '../../workspace/settings/plan.js';
import type { Workspace } from '../../workspace/workspace.js';
import { checkConfinement } from './check-confinement.js';
import { checkCoverage } from './check-coverage.js';
import { checkMissingGrant } from './check-edits.js';
import { checkStages, describeStages } from './check-stages.js';
import { type Finding, ok, problem, warning } from './finding.js';
import { tryHooks } from './try-hooks.js';

export async function checkSettings(workspace: Workspace): Promise<Finding[]> {
  const reading = workspace.settingsReading();
  const { on, cron, interval, policy, maxCount, maxTokens, maxContext } = toPlan(reading);
  const findings = reading.problems.map(problem);
  if (!reading.heartbeatSafe) return [...findings, warning('The heartbeat is off until the settings are fixed.')];
  if (on && !cron && interval < 10_000)
    findings.push(warning(`${SETTINGS_FILE}: heartbeat_ms is in milliseconds, and ${interval} is very often.`));
  if ((policy === 'none') !== (maxCount === null && maxTokens === null && !maxContext)) {
    findings.push(
      warning(`${SETTINGS_FILE}: no cleanup will happen. Set both heartbeat_cleanup and a threshold, or neither.`),
    );
  }
  const { model, window, price } = toLedger(workspace.state.read());
  if (model) findings.push(...blindLimits(toPlan(reading), { name: model, window, price }).map(warning));
  const status = await readHeartbeatStatus(workspace);
  const state = describeHeartbeat(status, cron);
  if (status.on && !status.enabled) return [...findings, warning(`${state}. \`opencode-evolve resume\` ends that.`)];
  return [...findings, ok(`${SETTINGS_FILE}: ${state}`)];
}

export function checkPrompts({ root }: Workspace): Finding[] {
  const findings: Finding[] = [];
  const names = Object.keys(readPrompts(root, (message) => findings.push(problem(message))));
  return [...findings, ok(`prompts/: ${names.join(', ') || 'none'}`)];
}

/** Reading a damaged file sets it aside and reports it only once, so this check must be the first to read them. */
export function checkStoredFiles(workspace: Workspace): Finding[] {
  const { log, state, steering, inbox } = workspace;
  // The alert about wrong settings is not wanted here, and comes at their first reading.
  workspace.settingsReading();
  const messages = new Set<string>();
  const stop = log.subscribe(({ alert, message }) => alert && message && messages.add(message));
  for (const file of [state, steering, inbox.file]) file.read();
  stop();
  return [...messages].map(warning);
}

export async function checkHooks(workspace: Workspace, withTests: boolean): Promise<Finding[]> {
  const { root, settings } = workspace;
  const hooks = await new Hooks(workspace).current();
  const findings = [
    ...namesIn(join(root, 'hooks'))
      .filter((name) => isVisibleName(name) && !statOf(hookPath(root, name)))
      .map((name) => problem(`hooks/${name} is a broken symlink. Repair or remove it.`)),
    ...findHookFiles(root)
      .filter(({ executable }) => !executable)
      .map(({ file }) => notExecutable(root, file)),
    ...settings.hook_prewarm
      .filter((name) => !hooks.some(({ file }) => file === name))
      .map((name) => warning(`${SETTINGS_FILE}: hook_prewarm lists "${name}", which is not a hook. Use its filename.`)),
    ...sortOut(hooks).clashes.map(problem),
  ];
  if (hooks.length === 0) findings.push(warning('hooks/ has no executable file, so no hook runs.'));
  const runs = lastRuns(root);
  for (const hook of hooks) findings.push(...checkHook(workspace, hook, runs));
  findings.push(...checkCoverage(workspace, hooks));
  findings.push(...(await checkConfinement(workspace, hooks)));
  if (withTests) findings.push(...(await tryHooks(workspace, hooks)));
  return findings;
}

/** A file with no shebang may well be a module or a data file, so it gets only a warning. */
function notExecutable(root: string, file: string): Finding {
  const message = `hooks/${file} is not executable, so it never runs. If it is a hook, run chmod +x on it.`;
  return firstBytes(hookPath(root, file)).includes('#!') ? problem(message) : warning(message);
}

function checkHook(workspace: Workspace, hook: Hook, runs: LogRecord[]): Finding[] {
  const { root, settings } = workspace;
  const { file, failure, registration } = hook;
  const unrunnable = diagnoseFile(hookPath(root, file), root);
  if (unrunnable) return [problem(`hooks/${file} can't run: ${unrunnable}.`)];
  if (failure) return [problem(`${failure}\nFix it, then try \`opencode-evolve call discover\`.`)];

  const { name, tools, test, problems } = registration;
  const summary = `hooks/${file}: "${name}"\ncovers: ${describeCovered(settings, file)}\ntools: ${tools.map(({ fullName }) => fullName).join(', ') || 'none'}\n${describeStages(hook)}`;
  const findings = [
    checkMissingGrant(workspace, file, runs) ?? ok(summary),
    ...problems.map(problem),
    ...checkStages(hook),
  ];
  let hasCases = true;
  try {
    hasCases = readCases(root, file).length > 0;
  } catch (error) {
    findings.push(problem(messageOf(error)));
  }
  if (requiredChecksOf(registration).isAdvisory && !hasCases)
    return [
      ...findings,
      warning(
        `hooks/${file} has no test, so the agent's edits of it are not validated. Name a "test" or "rehearse" in discover.`,
      ),
    ];
  const testProblem = test && diagnoseTest(root, test);
  return testProblem ? [...findings, problem(`hooks/${file}: ${testProblem}`)] : findings;
}
