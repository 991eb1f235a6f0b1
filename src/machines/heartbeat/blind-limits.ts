import type { Plan } from './plan.js';
import type { ModelFacts } from './usage.js';

/** Names each limit of the plan that can't work with this model, and what to do. */
export function blindLimits(plan: Plan, { name, window, price }: ModelFacts & { name: string }): string[] {
  const blind: string[] = [];
  if (plan.policy !== 'none' && plan.maxContext && 'share' in plan.maxContext && !window) {
    blind.push(
      `heartbeat_cleanup_context can't work as a share: opencode does not know the window of ${name}. Give a number of tokens, or set the model's "limit" in opencode's config.`,
    );
  }
  if (plan.costBudget && !price) {
    blind.push(
      `heartbeat_daily_cost can't work: opencode knows no price for ${name}. ${plan.budget ? 'Rely on' : 'Set'} heartbeat_daily_tokens, or set the model's "cost" in opencode's config.`,
    );
  }
  return blind;
}
