import { join } from 'node:path';
import { parse } from 'yaml';
import * as z from 'zod';
import { ifPresent, messageOf } from '../support/errors.js';
import { readLimited } from '../support/files.js';
import { limits } from '../support/limits.js';
import { oneLine } from '../support/strings.js';
import { decodeText } from '../support/text.js';
import { parseJsonc } from './settings/parse-jsonc.js';
import type { Workspace } from './workspace.js';

const action = z.enum(['allow', 'ask', 'deny']);

/** The keys that either major reads. Any other is kept, since opencode 1 passes it on to the provider. */
const definitionSchema = z.looseObject({
  prompt: z.string().optional(),
  description: z.string().optional(),
  model: z.string().optional(),
  variant: z.string().optional(),
  steps: z.number().optional(),
  tools: z.record(z.string(), z.boolean()).optional(),
  permission: z.union([action, z.record(z.string(), z.union([action, z.record(z.string(), action)]))]).optional(),
  /** OpenCode 2's own form of the rules. */
  permissions: z.array(z.object({ action: z.string(), resource: z.string(), effect: action })).optional(),
});

type Written = z.infer<typeof definitionSchema>;

/** An agent as opencode's config defines it, with the older key `tools` turned into rules. */
export type AgentDefinition = Written & {
  tools?: undefined;
  permission: Exclude<Written['permission'], string | undefined>;
};

/** A definition that can't be read may have been meant to take these away. */
const WITHOUT_A_SHELL: AgentDefinition = { permission: { bash: 'deny', edit: 'deny', task: 'deny', execute: 'deny' } };
export const AGENT_FOLDERS = ['agent', 'agents'];
const EDITING_TOOLS = ['write', 'edit', 'patch', 'multiedit'];

/** Reads how the workspace defines an agent, which opencode itself does only in that folder. */
export function readWorkspaceAgent({ root, log }: Workspace, name: string): AgentDefinition | undefined {
  try {
    return readAgent(
      [root, join(root, '.opencode')].flatMap((folder) => filesIn(folder, name, folder !== root)),
      name,
    );
  } catch (error) {
    log.alert(`${messageOf(error)}. Until it is mended, the agent "${name}" has no shell outside the workspace.`);
    return WITHOUT_A_SHELL;
  }
}

/** The files of a config folder that may define an agent, in the order that opencode reads them. */
export function filesIn(folder: string, name: string, hasAgentFolders = true): string[] {
  const markdown = hasAgentFolders ? AGENT_FOLDERS.map((each) => `${each}/${name}.md`) : [];
  return ['opencode.json', 'opencode.jsonc', ...markdown].map((file) => join(folder, file));
}

/** Merges what these files say of an agent. */
export function readAgent(files: string[], name: string): AgentDefinition | undefined {
  const parts: AgentDefinition[] = [];
  for (const file of files) {
    try {
      const content = ifPresent(() => readLimited(file, limits.settingsFile));
      if (!content) continue;
      const text = decodeText(content).text.replaceAll('\r\n', '\n');
      const given = file.endsWith('.md') ? fromMarkdown(text) : agentsInConfig(text)[name];
      if (given) parts.push(withRules(definitionSchema.parse(given)));
    } catch (error) {
      const cause = oneLine(error instanceof z.ZodError ? z.prettifyError(error) : messageOf(error));
      throw new Error(`${file} can't be read: ${cause}`);
    }
  }
  const permission = Object.assign({}, ...parts.map((part) => part.permission));
  return parts.length > 0 ? Object.assign({}, ...parts, { permission }) : undefined;
}

export function agentsInConfig(text: string): Record<string, unknown> {
  const { value, error } = parseJsonc(text);
  if (error) throw new Error(error);
  const { agent, agents } = (value ?? {}) as Record<string, object | undefined>;
  return { ...agent, ...agents };
}

function fromMarkdown(text: string): unknown {
  const [matter = '', keys = ''] = /^---[ \t]*\n((?:.*\n)*?)---[ \t]*(?:\n|$)/.exec(text) ?? [];
  // opencode takes a colon in a plain value, which YAML refuses.
  const quoted = keys.replace(/^description:[ \t]+([^"'|>\s].*)$/m, (line, value: string) =>
    value.includes(':') ? `description: ${JSON.stringify(value.trim())}` : line,
  );
  const prompt = text.slice(matter.length).trim();
  return { ...parse(quoted), ...(prompt && { prompt }) };
}

function withRules({ tools = {}, permission = {}, ...rest }: Written): AgentDefinition {
  const switches = Object.entries(tools).map(([tool, isOn]) => [
    EDITING_TOOLS.includes(tool) ? 'edit' : tool,
    isOn ? 'allow' : 'deny',
  ]);
  const rules = typeof permission === 'string' ? { '*': permission } : permission;
  return { ...rest, permission: { ...Object.fromEntries(switches), ...rules } };
}
