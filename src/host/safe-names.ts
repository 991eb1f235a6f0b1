import { createHash } from 'node:crypto';
import type * as z from 'zod';
import type { Part } from '../machines/conversation.js';
import type { ToolSummary } from '../machines/session/stages.js';
import type { Attach, HostListener } from './listener.js';
import type { OfferedTool } from './requests.js';

/** Gemini refuses a whole request over a tool's name that does not fit, and Anthropic over a parameter's name. */
const TOOL_NAME = /^[a-z_][\w-]{0,63}$/i;
const PARAMETER_NAME = /^[\w.-]{1,64}$/;

interface Alias {
  offered: OfferedTool;
  /** The declared name of each parameter, by its offered one. */
  parameters: Map<string, string>;
}

/** Shows an adapter the tools under names that every provider takes. The rest of the plugin sees the declared ones. */
export function withSafeNames(attach: Attach): Attach {
  return (host) => {
    const aliases = new Aliases(() => listener?.tools() ?? []);
    const listener: HostListener | undefined = attach({
      ...host,
      history: async (...given) =>
        (await host.history(...given)).map((message) => ({ ...message, parts: aliases.declaredParts(message.parts) })),
    });
    return listener && { ...listener, ...translated(listener, aliases) };
  };
}

function translated(listener: HostListener, aliases: Aliases): Partial<HostListener> {
  const declared = (tool: ToolSummary): ToolSummary => ({ ...tool, name: aliases.declaredName(tool.name) });
  return {
    tools: () => aliases.all().map(({ offered }) => offered),
    async toolsToOffer(session, agent) {
      const { withheld, ours } = await listener.toolsToOffer(session, agent);
      const offered = (name: string): string => aliases.offeredName(name);
      return { withheld: withheld.map(offered), ours: ours?.map(offered) };
    },
    message: (session, { findTools, ...message }) =>
      listener.message(session, {
        ...message,
        findTools: findTools && (async (agent) => (await findTools(agent)).map(declared)),
      }),
    async request(session, request) {
      const changes = await listener.request(session, { ...request, tools: request.tools?.map(declared) });
      return { ...changes, onlyTools: changes.onlyTools?.map((name) => aliases.offeredName(name)) };
    },
    callTool: (name, args, caller) =>
      listener.callTool(aliases.declaredName(name), aliases.declaredArgs(name, args), caller),
    async beforeTool(session, use) {
      const args = aliases.declaredArgs(use.tool, use.args);
      const verdict = await listener.beforeTool(session, { ...use, tool: aliases.declaredName(use.tool), args });
      return verdict.args ? { ...verdict, args: aliases.offeredArgs(use.tool, verdict.args) } : verdict;
    },
    afterTool: (session, use, result) =>
      listener.afterTool(session, { ...use, tool: aliases.declaredName(use.tool) }, result),
    response: (session, response) =>
      listener.response(session, { ...response, parts: aliases.declaredParts(response.parts) }),
  };
}

class Aliases {
  #tools?: OfferedTool[];
  #aliases: Alias[] = [];
  /**
   * Holds every alias so far, since a tool that a hook has dropped is still in histories, and still offered by opencode
   * 1.
   */
  readonly #known = new Map<string, Alias>();

  constructor(private readonly tools: () => OfferedTool[]) {}

  all(): Alias[] {
    const tools = this.tools();
    if (tools === this.#tools) return this.#aliases;
    const taken = new Set(tools.map(({ name }) => name));
    this.#tools = tools;
    this.#aliases = tools.map((tool) => aliasOf(tool, taken));
    for (const alias of this.#aliases) this.#known.set(alias.offered.name, alias);
    return this.#aliases;
  }

  declaredName(name: string): string {
    return this.find(name)?.offered.declared ?? name;
  }

  offeredName(name: string): string {
    return this.all().find(({ offered }) => offered.declared === name)?.offered.name ?? name;
  }

  declaredArgs(name: string, args: unknown): unknown {
    return rekeyed(args, this.find(name)?.parameters);
  }

  offeredArgs(name: string, args: Record<string, unknown>): Record<string, unknown> {
    const pairs = [...(this.find(name)?.parameters ?? [])];
    return rekeyed(args, new Map(pairs.map(([offered, declared]) => [declared, offered])));
  }

  declaredParts(parts: Part[]): Part[] {
    return parts.map((part) =>
      part.type === 'tool'
        ? {
            ...part,
            tool: this.declaredName(part.tool),
            state: { ...part.state, input: this.declaredArgs(part.tool, part.state.input) },
          }
        : part,
    );
  }

  private find(name: string): Alias | undefined {
    this.all();
    return this.#known.get(name);
  }
}

function aliasOf(tool: OfferedTool, takenNames: Set<string>): Alias {
  const taken = new Set(Object.keys(tool.parameters));
  const renamed = new Map(
    Object.keys(tool.parameters)
      .filter((key) => !PARAMETER_NAME.test(key))
      .map((key) => [key, unique(key.replace(/[^\w.-]/gu, '_'), key, taken)]),
  );
  // The model is still told the declared name, which may be all that says what the parameter means.
  const shape = Object.entries(tool.parameters).map(([key, given]) => {
    const schema = given as z.ZodType;
    const name = renamed.get(key);
    return name ? [name, schema.describe([key, schema.description].filter(Boolean).join(': '))] : [key, schema];
  });
  const offered = {
    ...tool,
    ...(!TOOL_NAME.test(tool.name) && { name: unique(`_${tool.name}`, tool.name, takenNames), declared: tool.name }),
    ...(renamed.size > 0 && { parameters: Object.fromEntries(shape) }),
  };
  return { offered, parameters: new Map([...renamed].map(([declared, name]) => [name, declared])) };
}

function unique(wanted: string, declared: string, taken: Set<string>): string {
  const fits = /[a-z0-9]/i.test(wanted) && wanted.length <= 64 && !taken.has(wanted);
  const name = fits
    ? wanted
    : `${wanted.slice(0, 55)}_${createHash('sha256').update(declared).digest('hex').slice(0, 8)}`;
  taken.add(name);
  return name;
}

function rekeyed<T>(args: T, keys: Map<string, string> | undefined): T {
  if (!keys?.size || typeof args !== 'object' || args === null || Array.isArray(args)) return args;
  return Object.fromEntries(Object.entries(args).map(([key, value]) => [keys.get(key) ?? key, value])) as T;
}
