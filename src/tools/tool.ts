import type * as z from 'zod';
import type { Session } from '../actors/session/session.js';
import type { ToolCaller } from '../host/requests.js';

export interface Call extends ToolCaller {
  session: Pick<Session, 'id' | 'run' | 'ref' | 'memory' | 'turnSignal'>;
}

/** `Needs` is what the tool uses beside its arguments. */
export interface Tool<Needs = unknown, Shape extends z.ZodRawShape = z.ZodRawShape> {
  name: string;
  description: string;
  parameters: Shape;
  /** This builtin changes no file, so no commit is named after it. */
  onlyReads?: boolean;
  /** This builtin runs code that the agent wrote, and makes its own commits. */
  runsHooks?: boolean;
  /**
   * The permission patterns to ask for, under the tool's name, before it runs. By default, `*`.
   * An edit gives null, since asking is the first state of its chart.
   */
  patterns?(args: z.infer<z.ZodObject<Shape>>, call: Call): string[] | null | Promise<string[]>;
  run: (args: z.infer<z.ZodObject<Shape>>, call: Call, needs: Needs) => string | Promise<string>;
}

/** Types `args` from `parameters`. */
export function defineTool<Needs, Shape extends z.ZodRawShape>(tool: Tool<Needs, Shape>): Tool<Needs> {
  return tool as unknown as Tool<Needs>;
}
