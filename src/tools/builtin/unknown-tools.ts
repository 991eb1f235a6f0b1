import { basename } from 'node:path';
import { joinGrants } from '../../actors/hook-edit/grants/asked-grant.js';
import type { Session } from '../../actors/session/session.js';
import { stageOf } from '../../hooks/stages/names.js';
import type { AskedGrant, EditResult } from '../../machines/hook-edit/edit.js';
import { oneLine } from '../../support/strings.js';
import { matches } from '../../support/wildcard.js';
import { coverageOf, includes } from '../../workspace/settings/coverage.js';
import { grantOf } from '../../workspace/settings/grants.js';
import type { Settings } from '../../workspace/settings/settings-schema.js';
import type { Call, ToolServices } from '../tool.js';

/** A guard whose cases name a tool that nobody has would pass them and stop nothing. */
export async function warnOfUnknownTools(
  services: ToolServices,
  call: Call,
  { file, request }: EditResult,
): Promise<string[]> {
  const inputs = [...(request.cases ?? []), ...(request.trial ? [request.trial] : [])];
  const named = inputs.flatMap(({ stage, input: { tool } }) =>
    typeof tool === 'string' && ['tool_before', 'tool_after'].includes(stageOf(stage) ?? '') ? [tool] : [],
  );
  const unknown = [...new Set(named)].filter((tool) => !services.tools.known.some(({ name }) => name === tool));
  if (unknown.length === 0) return [];
  const finding = toolsOfCoveredAgents(services.workspace.settings, call.session, basename(file), request.grants);
  const tools = await services.workspace.orAfterFailure("list the agents' tools", finding, ['*']);
  return unknown
    .filter((tool) => !tools.some((pattern) => matches(pattern, tool)))
    .map(
      (tool) =>
        `Warning: no agent that this hook applies to has a tool "${oneLine(tool, 80)}", so a rule about it stops nothing. Name a tool that you are offered.`,
    );
}

async function toolsOfCoveredAgents(
  settings: Settings,
  { host, agent: own }: Session,
  hook: string,
  asked: AskedGrant | undefined,
): Promise<string[]> {
  const hook_grants = { [hook]: joinGrants(grantOf(settings, hook), asked) };
  const isCovered = (agent: string) =>
    agent === own || includes(coverageOf({ ...settings, hook_grants }, [agent]), hook);
  const toolsOf = async (agents: string[]) => (await Promise.all(agents.map((agent) => host.toolsOf(agent)))).flat();
  const agents = [...new Set([own, ...(await host.agents()).map(({ name }) => name)])];
  const tools = await toolsOf(agents.filter(isCovered));
  // Hooks cover a subagent too, which has tools of its own.
  return tools.includes('task') || tools.includes('subagent') ? toolsOf(agents) : tools;
}
