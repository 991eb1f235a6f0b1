import * as z from 'zod';
import type { StageName } from '../../hooks/protocol.js';
import { describeStage, listStages } from '../../hooks/stages/describe-stage.js';
import { STAGE_NAMES, stageOf } from '../../hooks/stages/names.js';
import { oneLine } from '../../support/strings.js';
import { defineTool, type Tool } from '../tool.js';
import { CASES_PAGE, firstPage, GUARDS_PAGE, TOOLS_PAGE } from './protocol-pages.js';

const PAGES = new Map([
  ['tools', TOOLS_PAGE],
  ['cases', CASES_PAGE],
  ['guards', GUARDS_PAGE],
]);

export const protocolTool: Tool = defineTool({
  name: 'evolve_protocol',
  forPlan: true,
  forRepairs: true,
  onlyReads: true,
  description: 'How to write hooks, tools and guards for your workspace.',
  parameters: { topic: z.string().optional().describe('A stage, "tools", "cases" or "guards"') },
  // It shows nothing of the workspace's files, so it asks for no permission.
  patterns: () => null,
  run({ topic: given = '' }, _call, { workspace }) {
    const topic = given.trim().toLowerCase();
    if (!topic) return firstPage(listStages(), workspace.settings);
    if (stageOf(topic)) return [describeStage(topic as StageName), ...seeAlso(topic)].join('\n');
    const page = PAGES.get(topic) ?? PAGES.get(`${topic}s`);
    if (page) return page;
    const topics = [...PAGES.keys(), ...STAGE_NAMES].join(', ');
    throw new Error(
      `There is no topic "${oneLine(given, 60)}". Leave it out for an overview, or take one of: ${topics}.`,
    );
  },
});

function seeAlso(name: string): string[] {
  const stage = stageOf(name);
  if (stage === 'tool_before') return ['For a rule that must hold even if the hook fails, see the topic "guards".'];
  return stage === 'discover' || stage === 'execute_tool' ? ['The topic "tools" shows how to define a tool.'] : [];
}
