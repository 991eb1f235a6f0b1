import type * as z from 'zod';
import type { Services } from '../actors/services.js';
import type { Session } from '../actors/session/session.js';
import type { Hook } from '../hooks/discovery/discovery.js';
import type { ToolCaller } from '../host/requests.js';

export interface Call extends ToolCaller {
  session: Session;
}

/** The services, with the whole catalogue of tools. */
export interface ToolServices extends Services {
  tools: ToolList;
}

/** The builtins, and the tools of the hooks. */
export interface ToolList {
  /** The tools as of the last discovery, under the settings as they are now. */
  readonly known: Tool[];
  /** What opencode is given. Version 1 can add no tool later, so this has those for jobs even while they are withheld. */
  readonly registered: Tool[];
  /** Why each tool that lost its name to another is left out. */
  readonly clashes: string[];
  /** Names the registered tools that a request must leave out. */
  withheld(session: { isJob: boolean }): string[];
  /** The tools as the hooks on disk define them now. */
  discovered(): Promise<Tool[]>;
  update(hooks: Hook[]): void;
  sync(): Promise<void>;
}

export interface Tool<Shape extends z.ZodRawShape = z.ZodRawShape> {
  name: string;
  description: string;
  parameters: Shape;
  /** The file of the hook that has this tool. A builtin has none. */
  file?: string;
  /** The person is asked before each call, unless a permission rule of theirs names the tool. */
  asksByDefault?: boolean;
  /** The tool needs a person, so no beat or job may call it. */
  isAttended?: boolean;
  /** The agent `plan` may use this tool. Without this, it takes a permission rule of the user's. */
  forPlan?: boolean;
  /** A job is offered this tool. Each one costs bytes in every request, so it reaches the rest through `evolve_tool_invoke`. */
  forJobs?: boolean;
  /** This builtin works while a guard is broken, so that the agent can repair it. */
  forRepairs?: boolean;
  /** This builtin changes no file, so no commit is named after it. */
  onlyReads?: boolean;
  /** This builtin runs code that the agent wrote, and makes its own commits. */
  runsHooks?: boolean;
  /**
   * The permission patterns to ask for, under the tool's name, before it runs. By default, `*`.
   * An edit gives null, since asking is the first state of its chart.
   */
  patterns?(args: z.infer<z.ZodObject<Shape>>, call: Call): string[] | null | Promise<string[]>;
  run: (args: z.infer<z.ZodObject<Shape>>, call: Call, services: ToolServices) => string | Promise<string>;
}

/** Types `args` from `parameters`. */
export function defineTool<Shape extends z.ZodRawShape>(tool: Tool<Shape>): Tool {
  return tool as unknown as Tool;
}
