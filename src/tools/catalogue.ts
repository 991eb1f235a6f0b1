import type { Hook, Hooks } from '../hooks/hooks.js';
import type { HookTool } from '../hooks/registration.js';
import type { Log } from '../workspace/log.js';
import { fileTools } from './builtin/file-tools.js';
import { type HistoryNeeds, historyTools } from './builtin/history-tools.js';
import { type InvokeNeeds, invokeTools } from './builtin/invoke-tools.js';
import type { EditNeeds } from './builtin/perform-edit.js';
import { type ReportNeeds, reportTools } from './builtin/report-tools.js';
import { type TimeNeeds, timeTools } from './builtin/time-tools.js';
import { fromHook, type HookToolNeeds } from './hook-tool.js';
import type { Tool } from './tool.js';

/** All that any tool uses. */
export type ToolNeeds = TimeNeeds & EditNeeds & InvokeNeeds & HistoryNeeds & ReportNeeds & HookToolNeeds;

interface Needs {
  hooks: Pick<Hooks, 'current'>;
  log: Pick<Log, 'alert'>;
  /** Has each host offer the tools anew. Never rejects. */
  reload(): Promise<void>;
}

const BUILTINS: Tool<ToolNeeds>[] = [...timeTools, ...fileTools, ...invokeTools, ...historyTools, ...reportTools];

export const isBuiltin = (tool: string): boolean => BUILTINS.some(({ name }) => name === tool);

/** The names of opencode's own tools and permissions that `<name>_<tool>` could spell. */
const HOST_NAMES = ['apply_patch', 'plan_enter', 'plan_exit', 'external_directory', 'doom_loop'];

/** The builtins, and the tools of the hooks. */
export class Catalogue {
  /** Why each tool that lost its name to another is left out. */
  clashes: string[] = [];
  /** The tools as of the last discovery. */
  known = BUILTINS;
  #reloaded: Promise<void> = Promise.resolve();

  constructor(private readonly needs: Needs) {}

  update(hooks: Hook[]): void {
    const { accepted, clashes } = sortOut(hooks);
    this.known = [...BUILTINS, ...accepted.map(fromHook)];
    this.clashes = clashes;
    for (const clash of clashes) this.needs.log.alert(clash);
    this.#reloaded = this.needs.reload();
  }

  /** The tools as the hooks on disk define them now. */
  async discovered(): Promise<Tool<ToolNeeds>[]> {
    await this.needs.hooks.current();
    return this.known;
  }

  /** Resolves when the hosts that can reload their tools offer the present ones. */
  async sync(): Promise<void> {
    await this.discovered();
    await this.#reloaded;
  }
}

/** Settles clashes of names. A builtin keeps its name, and among hooks the first in running order does. */
export function sortOut(hooks: Hook[]): { accepted: HookTool[]; clashes: string[] } {
  const owners = new Map([...BUILTINS.map(({ name }) => name), ...HOST_NAMES].map((name) => [name, 'a builtin']));
  const accepted: HookTool[] = [];
  const clashes: string[] = [];
  for (const tool of hooks.flatMap(({ registration }) => registration.tools)) {
    const owner = owners.get(tool.fullName);
    if (owner) {
      clashes.push(
        `hooks/${tool.file}: the tool ${tool.fullName} is left out, because ${owner} has that name. Rename it.`,
      );
      continue;
    }
    owners.set(tool.fullName, `hooks/${tool.file}`);
    accepted.push(tool);
  }
  return { accepted, clashes };
}
