import type { BaseServices } from '../actors/base-services.js';
import type { HookTool } from '../hooks/discovery/registration.js';
import type { Hook } from '../hooks/hooks.js';
import { fileTools } from './builtin/file-tools.js';
import { historyTools } from './builtin/history-tools.js';
import { invokeTools } from './builtin/invoke-tools.js';
import { jobTools } from './builtin/job-tools.js';
import { protocolTool } from './builtin/protocol-tool.js';
import { reportTools } from './builtin/report-tools.js';
import { timeTools } from './builtin/time-tools.js';
import { fromHook } from './hook-tool.js';
import type { Tool, ToolList } from './tool.js';

const BUILTINS: Tool[] = [...timeTools, ...fileTools, protocolTool, ...invokeTools, ...historyTools, ...reportTools];

/** The tools for jobs are builtins only while jobs are on. */
export const builtinsFor = ({ jobs } = { jobs: false }): Tool[] => (jobs ? [...BUILTINS, ...jobTools] : BUILTINS);

/** The names of opencode's own tools and permissions that `<name>_<tool>` could spell. */
const HOST_NAMES = ['apply_patch', 'plan_enter', 'plan_exit', 'external_directory', 'doom_loop'];

/** The builtins, and the tools of the hooks. */
export class Catalogue implements ToolList {
  clashes: string[] = [];
  #known = BUILTINS;
  #registered = [...BUILTINS, ...jobTools];
  #hooks: Hook[] = [];
  #hasJobs = false;
  #reloaded: Promise<void> = Promise.resolve();

  constructor(private readonly services: BaseServices) {}

  get known(): Tool[] {
    this.followSettings();
    return this.#known;
  }

  get registered(): Tool[] {
    this.followSettings();
    return this.#registered;
  }

  withheld({ isJob }: { isJob: boolean }): string[] {
    return this.registered
      .filter((tool) => !this.#known.includes(tool) || (isJob && !tool.forJobs))
      .map(({ name }) => name);
  }

  update(hooks: Hook[]): void {
    this.#hooks = hooks;
    this.#hasJobs = this.services.workspace.settings.jobs;
    const builtins = builtinsFor({ jobs: this.#hasJobs });
    const { accepted, clashes } = sortOut(hooks, builtins);
    this.#known = [...builtins, ...accepted.map(fromHook)];
    this.#registered = [
      ...this.#known,
      ...jobTools.filter(({ name }) => !this.#known.some((tool) => tool.name === name)),
    ];
    this.clashes = clashes;
    for (const clash of clashes) this.services.workspace.log.alert(clash);
    const { background, hosts } = this.services;
    this.#reloaded = background.track('reload the tools', Promise.all(hosts.all().map((host) => host.reloadTools())));
  }

  async discovered(): Promise<Tool[]> {
    await this.services.hooks.current();
    return this.known;
  }

  async sync(): Promise<void> {
    await this.discovered();
    await this.#reloaded;
  }

  private followSettings(): void {
    if (this.#hasJobs !== this.services.workspace.settings.jobs) this.update(this.#hooks);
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
