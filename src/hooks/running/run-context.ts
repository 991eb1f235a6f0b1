import { readPrompts } from '../../workspace/editable/prompts.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import type { Workspace } from '../../workspace/workspace.js';

/** Where hooks and tests run, and under which settings. */
export interface RunContext {
  /** The workspace, or a scratch copy of it. */
  root: string;
  /** For a scratch copy, the real workspace. */
  copyOf?: string;
  prompts: Record<string, string>;
  /** The limit for one hook run, in milliseconds. */
  timeout: number;
  /** The real workspace's settings, which nothing in a scratch copy can change. */
  settings?: Settings;
  signal?: AbortSignal;
}

export function liveContext(workspace: Workspace, signal?: AbortSignal): RunContext {
  const { root, settings } = workspace;
  return { root, prompts: workspace.prompts(), timeout: settings.hook_timeout, settings, signal };
}

/** The context for tests, cases and rehearsals. It has the prompts that the copy holds now. */
export function scratchContext(
  settings: Settings,
  scratch: { root: string; folder: string },
  signal?: AbortSignal,
): RunContext {
  const prompts = readPrompts(scratch.folder, () => {});
  return { root: scratch.folder, copyOf: scratch.root, prompts, timeout: settings.hook_timeout, settings, signal };
}
