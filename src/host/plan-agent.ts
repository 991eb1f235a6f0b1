import { matches, patternsFor } from '../support/wildcard.js';
import type { OfferedTool, ToolCaller } from './requests.js';

/**
 * opencode denies `plan` only its own editing tools, so we must deny it ours. `explore` gets no tool that it does not
 * name.
 */
export const PLAN_AGENT = 'plan';

export function deniedToPlan(tools: OfferedTool[]): string[] {
  return tools.filter(({ forPlan }) => !forPlan).map(({ name }) => name);
}

/**
 * Makes `ask` refuse the tools that are not `forPlan` to `plan`, unless a rule other than opencode's opening "allow everything" covers
 * the call. This is needed because the denials that we add to the agent can be lost: another plugin may replace the
 * agent, and opencode 1 forgets them when a request comes during a reload.
 */
export function withPlanDenials(agent: string, tools: OfferedTool[], caller: ToolCaller): ToolCaller {
  if (agent !== PLAN_AGENT) return caller;
  return {
    ...caller,
    async ask(tool, names) {
      if (deniedToPlan(tools).includes(tool)) {
        const rules = (await caller.rules()).filter(({ permission }, index) => index > 0 || permission !== '*');
        const patterns = patternsFor(tool, rules);
        const isRuled = names.every((name) => patterns.some((pattern) => matches(pattern, name)));
        if (!isRuled) throw new Error(`The ${agent} agent may not use ${tool}: no permission rule allows it here.`);
      }
      await caller.ask(tool, names);
    },
  };
}
