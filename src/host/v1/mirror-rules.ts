import type { Config } from '@opencode-ai/plugin';
import { matches } from '../../support/wildcard.js';
import type { OfferedTool } from '../requests.js';

/**
 * A call asks permission under the tool's declared name, but the host decides by the offered one whether to show the tool at
 * all. So the last rule that fits the declared name is repeated for the offered one.
 */
export function mirrorRules(config: Config, tools: OfferedTool[]): void {
  const holders: Array<{ permission?: unknown } | undefined> = [config, ...Object.values(config.agent ?? {})];
  for (const { permission } of holders.filter((holder) => holder !== undefined)) {
    if (typeof permission !== 'object' || permission === null) continue;
    for (const { name, declared } of tools) {
      const rule = declared && Object.entries(permission).findLast(([pattern]) => matches(pattern, declared));
      if (rule) Object.assign(permission, { [name]: rule[1] });
    }
  }
}
