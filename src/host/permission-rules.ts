import { matches } from '../support/wildcard.js';
import type { OfferedTool } from './requests.js';

export type PermissionAction = 'allow' | 'ask' | 'deny';

export interface PermissionRule {
  permission: string;
  pattern: string;
  action: PermissionAction;
}

/** Decides as opencode does: for each pattern the last matching rule wins, and the strictest of those counts. */
export function actionFor(rules: PermissionRule[], permission: string, patterns: string[]): PermissionAction {
  const actions = patterns.map((pattern) => ruleAt(rules, permission, pattern)?.action ?? 'ask');
  return actions.includes('deny') ? 'deny' : actions.includes('ask') ? 'ask' : 'allow';
}

/** Gives the pattern of the first rule that makes opencode ask. */
export function askingPattern(rules: PermissionRule[], permission: string, patterns: string[]): string | undefined {
  return patterns.map((pattern) => ruleAt(rules, permission, pattern)).find((rule) => rule?.action === 'ask')?.pattern;
}

/** Whether opencode leaves a tool out of every request, which it does if the last rule for it denies everything. */
export function hides(rules: PermissionRule[], permission: string): boolean {
  const last = rules.findLast((rule) => matches(rule.permission, permission));
  return last?.pattern === '*' && last.action === 'deny';
}

/** Whether a rule's key names tools, as `notes_*` does, and is not the one for everything. */
export const namesTools = (key: string): boolean => /[^*]/.test(key);

/** Whether rules that name this tool cover all the patterns. One that only says what to do with everything does not count. */
export function isRuledByName(rules: PermissionRule[], tool: string, patterns: string[]): boolean {
  const naming = rules.filter(({ permission }) => namesTools(permission));
  return patterns.every((pattern) => ruleAt(naming, tool, pattern));
}

/** Whether the tool that has this name in the permission rules wants the person to be asked. */
export function asksByDefault(tools: OfferedTool[], permission: string): boolean {
  return tools.some((tool) => tool.asksByDefault && (tool.declared ?? tool.name) === permission);
}

function ruleAt(rules: PermissionRule[], permission: string, pattern: string): PermissionRule | undefined {
  return rules.findLast((rule) => matches(rule.permission, permission) && matches(rule.pattern, pattern));
}
