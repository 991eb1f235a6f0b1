import type { Hook } from '../../hooks/discovery/discovery.js';
import { rowOf } from '../../hooks/stages/stage-table.js';
import type { Stage } from '../../protocol/stages.js';
import { sortOut } from '../../tools/catalogue.js';
import type { Coverage } from '../../workspace/settings/coverage.js';
import { includes } from '../../workspace/settings/coverage.js';

/** What an agent has of the workspace. */
interface AgentShare {
  name: string;
  hooks: string[];
  tools: string[];
  builtins: boolean;
}

/** The hooks that run at a stage for an agent that only grants name. A beat and a delivery belong to no such agent. */
export function hooksForOtherAgent({ granted }: Coverage, stage: Stage): string[] {
  return rowOf(stage).forAllAgents || stage === 'format_notification' ? [] : granted;
}

/** Puts the agent into a stage's input. */
export function asAgent<Fields extends object>(fields: Fields, agent: string | undefined): Fields {
  const { session } = fields as { session?: object };
  return agent === undefined || !session ? fields : { ...fields, session: { ...session, agent } };
}

export function whatAgentGets(name: string, coverage: Coverage, all: Hook[]): AgentShare {
  const tools = sortOut(all).accepted.filter(({ file }) => includes(coverage, file));
  return {
    name,
    hooks: all.map(({ file }) => file).filter((file) => includes(coverage, file)),
    tools: tools.map(({ fullName }) => fullName),
    builtins: coverage.isOwn,
  };
}

export function describeAgent({ name, hooks, tools, builtins }: AgentShare): string {
  if (hooks.length === 0 && !builtins) return `No hook covers ${name}, so it works as it does with no plugin.`;
  const offered = [...tools, ...(builtins ? ['the builtins'] : [])];
  return `${name} is covered by: ${hooks.join(', ') || 'no hook'}. Its tools from here: ${offered.join(', ') || 'none'}.`;
}
