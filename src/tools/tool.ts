import type { z } from 'zod';
import type { Runtime } from '../runtime/runtime.js';
import type { Session } from '../runtime/session.js';

/** Who calls a tool, as the host tells it. */
export interface ToolCaller {
  sessionId: string;
  callID: string;
  signal: AbortSignal;
  /** Resolves only if the user's rules, or the user, allow all the patterns. Its error must reach the host as it is. */
  ask(permission: string, patterns: string[]): Promise<void>;
}

export interface Call extends ToolCaller {
  session: Session;
}

export interface Tool<Shape extends z.ZodRawShape = z.ZodRawShape> {
  name: string;
  description: string;
  parameters: Shape;
  /**
   * The permission patterns to ask for, under the tool's name, before it runs. By default, `*`.
   * An edit gives null, since asking is the first state of its chart.
   */
  patterns?(args: z.infer<z.ZodObject<Shape>>): string[] | null;
  run(args: z.infer<z.ZodObject<Shape>>, call: Call, runtime: Runtime): string | Promise<string>;
}

/** Types `args` from `parameters`. */
export function defineTool<Shape extends z.ZodRawShape>(tool: Tool<Shape>): Tool {
  return tool as unknown as Tool;
}
