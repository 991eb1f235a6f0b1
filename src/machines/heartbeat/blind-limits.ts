import type { BeatRecord } from './ledger.js';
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
  if (plan.costBudget && !price) blind.push(noPrice(plan, name));
  return blind;
}

/**
 * Names the limits that a good beat has shown can't work: opencode's default model has no price, or the provider
 * reports no tokens.
 */
export function blindLimitsAfter(plan: Plan, { outcome, tokens, cost }: BeatRecord, model = 'the model'): string[] {
  if (outcome !== 'ok' || !(plan.budget || plan.costBudget)) return [];
  if (!tokens)
    return [
      "The heartbeat's budget can't work: the provider reported no tokens for a beat. Only the schedule and heartbeat_timeout limit what it spends.",
    ];
  return plan.costBudget && !cost ? [noPrice(plan, model)] : [];
}

function noPrice({ budget }: Plan, model: string): string {
  return `heartbeat_daily_cost can't work: opencode knows no price for ${model}. ${budget ? 'Rely on' : 'Set'} heartbeat_daily_tokens, or set the model's "cost" in opencode's config.`;
}
