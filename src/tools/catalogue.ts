import type { HookTool } from '../hooks/discovery/registration.js';
import type { Hook, Hooks } from '../hooks/hooks.js';
import type { Log } from '../workspace/log.js';
import type { Settings } from '../workspace/settings/settings-schema.js';
import { fileTools } from './builtin/file-tools.js';
import { type HistoryNeeds, historyTools } from './builtin/history-tools.js';
import { type InvokeNeeds, invokeTools } from './builtin/invoke-tools.js';
import { type JobNeeds, jobTools } from './builtin/job-tools.js';
import type { EditNeeds } from './builtin/perform-edit.js';
import { type ProtocolNeeds, protocolTool } from './builtin/protocol-tool.js';
import { type ReportNeeds, reportTools } from './builtin/report-tools.js';
import { type TimeNeeds, timeTools } from './builtin/time-tools.js';
import { fromHook, type HookToolNeeds } from './hook-tool.js';
import type { Tool } from './tool.js';

/** All that any tool uses. */
export type ToolNeeds = TimeNeeds &
  EditNeeds &
  JobNeeds &
  ProtocolNeeds &
  InvokeNeeds &
  HistoryNeeds &
  ReportNeeds &
  HookToolNeeds;

interface Needs {
  hooks: Pick<Hooks, 'current'>;
  log: Pick<Log, 'alert'>;
  settings(): Pick<Settings, 'jobs'>;
  /** Has each host offer the tools anew. Never rejects. */
  reload(): Promise<void>;
}

const BUILTINS: Tool<ToolNeeds>[] = [
  ...timeTools,
  ...fileTools,
  protocolTool,
  ...invokeTools,
  ...historyTools,
  ...reportTools,
];

/** The tools for jobs are builtins only while jobs are on. */
export const builtinsFor = ({ jobs } = { jobs: false }): Tool<ToolNeeds>[] =>
  jobs ? [...BUILTINS, ...jobTools] : BUILTINS;

/** Each builtin costs bytes in every request, so a job is offered only these. */
const OFFERED_TO_JOBS = ['evolve_report', 'evolve_tool_list', 'evolve_tool_invoke'];
/** The names of opencode's own tools and permissions that `<name>_<tool>` could spell. */
const HOST_NAMES = ['apply_patch', 'plan_enter', 'plan_exit', 'external_directory', 'doom_loop'];

/** The builtins, and the tools of the hooks. */
export class Catalogue {
  /** Why each tool that lost its name to another is left out. */
  clashes: string[] = [];
  #known = BUILTINS;
  #registered = [...BUILTINS, ...jobTools];
  #hooks: Hook[] = [];
  #hasJobs = false;
  #reloaded: Promise<void> = Promise.resolve();

  constructor(private readonly needs: Needs) {}

  /** The tools as of the last discovery, under the settings as they are now. */
  get known(): Tool<ToolNeeds>[] {
    this.followSettings();
    return this.#known;
  }

  /** What opencode is given. Version 1 can add no tool later, so this has those for jobs even while they are withheld. */
  get registered(): Tool<ToolNeeds>[] {
    this.followSettings();
    return this.#registered;
  }

  /** Names the registered tools that a request must leave out. A job reaches most builtins through `evolve_tool_invoke`. */
  withheld({ isJob }: { isJob: boolean }): string[] {
    const isUnneeded = (tool: Tool<ToolNeeds>): boolean =>
      isJob && builtinsFor({ jobs: true }).includes(tool) && !OFFERED_TO_JOBS.includes(tool.name);
    return this.registered.filter((tool) => !this.#known.includes(tool) || isUnneeded(tool)).map(({ name }) => name);
  }

  update(hooks: Hook[]): void {
    this.#hooks = hooks;
    this.#hasJobs = this.needs.settings().jobs;
    const builtins = builtinsFor({ jobs: this.#hasJobs });
    const { accepted, clashes } = sortOut(hooks, builtins);
    this.#known = [...builtins, ...accepted.map(fromHook)];
    this.#registered = [
      ...this.#known,
      ...jobTools.filter(({ name }) => !this.#known.some((tool) => tool.name === name)),
    ];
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

  private followSettings(): void {
    if (this.#hasJobs !== this.needs.settings().jobs) this.update(this.#hooks);
  }
}

/** Settles clashes of names. A builtin keeps its name, and among hooks the first in running order does. */
export function sortOut(hooks: Hook[], builtins = BUILTINS): { accepted: HookTool[]; clashes: string[] } {
  const owners = new Map([...builtins.map(({ name }) => name), ...HOST_NAMES].map((name) => [name, 'a builtin']));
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
