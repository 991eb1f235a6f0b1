import { closeSync, openSync, readSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { lackingFrom } from '../../actors/hook-edit/grants/asked-grant.js';
import { type Hook, Hooks } from '../../hooks/hooks.js';
import { ifPresent } from '../../support/errors.js';
import { firstBytes, statOf } from '../../support/files.js';
import { findHookFiles, findHooks, type HookFile, hookPath } from '../../workspace/editable/find-hooks.js';
import { type LogRecord, logFiles } from '../../workspace/log.js';
import { grantOf } from '../../workspace/settings/grants.js';
import type { SettingsReading } from '../../workspace/settings/read-settings.js';
import type { Workspace } from '../../workspace/workspace.js';

export interface BrokenHook {
  file: string;
  message: string;
}

const DISCOVER_PATIENCE = 10_000;

/** The hooks that can't be discovered now, and those whose last run of some stage failed. A slow `discover` is left running. */
export function brokenHooks(workspace: Workspace): Promise<BrokenHook[]> {
  return followBrokenHooks(workspace)();
}

/**
 * Gives a `brokenHooks` that may be asked again and again. It discovers only what has changed, and reads only the log's new
 * lines. It hears what the `live` hooks discover, but asks nothing of them, since a failure there can set off a rollback.
 */
export function followBrokenHooks(workspace: Workspace, live?: Hooks): () => Promise<BrokenHook[]> {
  const hooks = new Hooks(workspace);
  const discovered = new Map<string, Hook>();
  const note = (hook: Hook): void => void discovered.set(hook.file, hook);
  const readRuns = followLastRuns(workspace.root);
  let settings: SettingsReading | undefined;
  for (const each of [hooks, live]) each?.on('discovered', note);
  return async () => {
    const before = settings;
    settings = workspace.settingsReading();
    const isNew = ({ file, signature }: HookFile): boolean => discovered.get(file)?.signature !== signature;
    if (settings !== before || findHooks(workspace.root).some(isNew)) {
      await Promise.race([
        hooks.current().then((all) => all.map(note)),
        sleep(DISCOVER_PATIENCE, undefined, { ref: false }),
      ]);
    }
    return faultsIn(workspace, discovered, readRuns());
  };
}

function faultsIn(workspace: Workspace, discovered: Map<string, Hook>, runs: LogRecord[]): BrokenHook[] {
  const { root } = workspace;
  const failedRuns = runs.filter(({ outcome, stage }) => outcome === 'failed' && stage !== 'discover');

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
  return followLastRuns(root)();
}

function followLastRuns(root: string): () => LogRecord[] {
  const runs = new Map<string, LogRecord>();
  /** How many bytes of each file have been read. A file goes by its inode, which it keeps when it becomes the older one. */
  let readUpTo = new Map<number, number>();
  return () => {
    const before = readUpTo;
    readUpTo = new Map();
    for (const path of logFiles(root)) {
      const { ino = 0, size = 0 } = statOf(path) ?? {};
      const known = before.get(ino) ?? 0;
      const start = known <= size ? known : 0;
      const added = size > start ? ifPresent(() => bytesOf(path, start, size)) : undefined;
      readUpTo.set(ino, start + (added ? added.lastIndexOf('\n') + 1 : 0));
      for (const line of added?.toString().split('\n') ?? []) noteRun(runs, line);
    }
    return [...runs.values()];
  };
}

function bytesOf(path: string, start: number, end: number): Buffer {
  const descriptor = openSync(path, 'r');
  try {
    const bytes = Buffer.alloc(end - start);
    return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
  } finally {
    closeSync(descriptor);
  }
}

function noteRun(runs: Map<string, LogRecord>, line: string): void {
  try {
    const record: LogRecord = JSON.parse(line);
    const { hook, stage, tool, outcome } = record;
    if (outcome && outcome !== 'aborted') runs.set(`${hook}/${stage}/${stage === 'execute_tool' ? tool : ''}`, record);
  } catch {
    // A crash or a full disk has cut this line short.
  }
}
