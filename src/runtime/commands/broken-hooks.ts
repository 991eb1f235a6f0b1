import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { lackingFrom } from '../../actors/hook-edit/grants/asked-grant.js';
import { type Hook, Hooks } from '../../hooks/hooks.js';
import { ifPresent } from '../../support/errors.js';
import { findHookFiles, hookPath } from '../../workspace/editable/find-hooks.js';
import { firstBytes, statOf } from '../../workspace/files.js';
import { type LogRecord, logFiles } from '../../workspace/log.js';
import { grantOf } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';

export interface BrokenHook {
  file: string;
  message: string;
}

const DISCOVER_PATIENCE = 10_000;

/** The hooks that can't be discovered now, and those whose last run of some stage failed. A slow `discover` is left running. */
export async function brokenHooks(workspace: Workspace): Promise<BrokenHook[]> {
  const { root } = workspace;
  const hooks = new Hooks(workspace);
  const discovered = new Map<string, Hook>();
  hooks.on('discovered', (hook) => discovered.set(hook.file, hook));
  await Promise.race([hooks.current(), sleep(DISCOVER_PATIENCE, undefined, { ref: false })]);
  const failedRuns = lastRuns(root).filter(({ outcome, stage }) => outcome === 'failed' && stage !== 'discover');

  const faultsOf = (file: string, executable: boolean): string[] => {
    const path = hookPath(root, file);
    const hook = discovered.get(file);
    if (!executable) return firstBytes(path).includes('#!') ? [`hooks/${file} is not executable`] : [];
    if (!hook) return [`hooks/${file} has not answered discover in ${DISCOVER_PATIENCE / 1000} s`];
    if (hook.failure) return [hook.failure];
    const since = runsOfPresentVersion(root, file, failedRuns).filter(
      // A failure for want of a grant is over once the hook has that grant.
      ({ missingGrant }) => !missingGrant || lackingFrom(grantOf(workspace.settings, file), missingGrant),
    );
    return [...hook.registration.problems, ...since.map(({ message }) => String(message))];
  };
  return findHookFiles(root).flatMap(({ file, executable }) =>
    faultsOf(file, executable).map((message) => ({ file, message })),
  );
}

/** Those of `runs` that a hook has made since its file was last saved. */
export function runsOfPresentVersion(root: string, file: string, runs: LogRecord[]): LogRecord[] {
  const savedAt = statOf(hookPath(root, file))?.ctimeMs ?? 0;
  return runs.filter((run) => run.hook === file && Date.parse(run.time) - (run.duration ?? 0) >= savedAt);
}

/** The last run of each stage and tool of each hook that the debug log has. */
export function lastRuns(root: string): LogRecord[] {
  const runs = new Map<string, LogRecord>();
  const lines = logFiles(root).flatMap((path) => ifPresent(() => readFileSync(path, 'utf8'))?.split('\n') ?? []);
  for (const line of lines) {
    try {
      const record: LogRecord = JSON.parse(line);
      const { hook, stage, tool, outcome } = record;
      if (outcome && outcome !== 'aborted')
        runs.set(`${hook}/${stage}/${stage === 'execute_tool' ? tool : ''}`, record);
    } catch {
      // A crash or a full disk has cut this line short.
    }
  }
  return [...runs.values()];
}
