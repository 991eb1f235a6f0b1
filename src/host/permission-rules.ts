import { matches } from '../support/wildcard.js';

export type PermissionAction = 'allow' | 'ask' | 'deny';

export interface PermissionRule {
  permission: string;
  pattern: string;
  action: PermissionAction;
}

/** Decides as opencode does: for each pattern the last matching rule wins, and the strictest of those counts. */
export function actionFor(rules: PermissionRule[], permission: string, patterns: string[]): PermissionAction {
  const actions = patterns.map(
    (pattern) =>
      rules.findLast((rule) => matches(rule.permission, permission) && matches(rule.pattern, pattern))?.action ?? 'ask',
  );
  return actions.includes('deny') ? 'deny' : actions.includes('ask') ? 'ask' : 'allow';
}
