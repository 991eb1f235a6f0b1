import * as z from 'zod';
import type { StageName } from '../../hooks/protocol.js';
import { describeStage, listStages } from '../../hooks/stages/describe-stage.js';
import { STAGE_NAMES, stageOf } from '../../hooks/stages/names.js';
import { oneLine } from '../../support/strings.js';
import type { Call, ToolServices } from '../tool.js';
import { defineTool, type Tool } from '../tool.js';
import { casesPage, firstPage, grantsPage, guardsPage, TOOLS_PAGE } from './protocol-pages.js';

const PAGES = new Map<string, (services: ToolServices, call: Call) => string | Promise<string>>([
  ['tools', () => TOOLS_PAGE],
  ['cases', async (services, call) => casesPage(await findBrowser(services, call))],
  ['guards', async (services, call) => guardsPage(await findBrowser(services, call))],
  ['grants', ({ workspace }) => grantsPage(workspace)],
]);

export const protocolTool: Tool = defineTool({
  name: 'evolve_protocol',
  forPlan: true,
  forRepairs: true,
  onlyReads: true,
  description: 'How to write hooks, tools and guards for your workspace.',
  parameters: { topic: z.string().optional().describe('A stage, "tools", "cases", "guards" or "grants"') },
  // It shows nothing of the workspace's files, so it asks for no permission.
  patterns: () => null,
  run({ topic: given = '' }, call, services) {
    const topic = given.trim().toLowerCase();
    if (!topic) return firstPage(listStages(), services.workspace.settings);
    if (stageOf(topic)) return [describeStage(topic as StageName), ...seeAlso(topic)].join('\n');
    const page = PAGES.get(topic) ?? PAGES.get(`${topic}s`);
    if (page) return page(services, call);
    const topics = [...PAGES.keys(), ...STAGE_NAMES].join(', ');
    throw new Error(
      `There is no topic "${oneLine(given, 60)}". Leave it out for an overview, or take one of: ${topics}.`,
    );
  },
});

/** A tool of this agent's that opens a `url`. */
async function findBrowser({ tools }: ToolServices, { session }: Call): Promise<string | undefined> {
  const offered = await session.host.toolsOf(session.agent).catch((): string[] => []);
  const ofHooks = tools.known.filter(({ parameters }) => 'url' in parameters).map(({ name }) => name);
  return ['webfetch', ...ofHooks].find((name) => offered.includes(name));
}

function seeAlso(name: string): string[] {
  const stage = stageOf(name);
  if (stage === 'tool_before') return ['For a rule that must hold even if the hook fails, see the topic "guards".'];
  return stage === 'discover' || stage === 'execute_tool' ? ['The topic "tools" shows how to define a tool.'] : [];
}
