import type { Requests, ToolCaller, ToolUse, Verdict } from './requests.js';

/**
 * Handles the calls that a `tool_before` hook has denied or answered. opencode gives a plugin no way to answer in place
 * of a tool. So our own tools return the hook's text when they are run, and any other tool fails with that text.
 */
export class AnsweredCalls {
  readonly #texts = new Map<string, string>();

  constructor(private readonly listener: Requests) {}

  /** Gives the error with which the call must fail, if any. The answer for one of our tools is kept for `call`. */
  errorFor(session: string, { tool, callID }: ToolUse, { deny, result }: Verdict, isOurs: boolean): Error | undefined {
    if (deny) return new Error(deny);
    if (result === undefined) return undefined;
    if (!isOurs) return new Error(result || `A hook answered for ${tool}, with no text.`);
    this.#texts.set(`${session} ${tool} ${callID}`, result);
    return undefined;
  }

  async call(name: string, args: unknown, caller: ToolCaller): Promise<string> {
    // Some releases do not tell a tool the id of its call.
    const wanted = `${caller.sessionId} ${name} ${caller.callID}`;
    const [key, text] =
      [...this.#texts].find(([key]) => (caller.callID ? key === wanted : key.startsWith(wanted))) ?? [];
    if (key === undefined || text === undefined) return this.listener.callTool(name, args, caller);
    this.#texts.delete(key);
    return text;
  }
}
