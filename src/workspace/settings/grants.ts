import * as z from 'zod';
import { DURATION } from '../../support/spellings/duration.js';

/** From the least confined to the most. */
export const LEVELS = ['none', 'environment', 'full'] as const;

export type Level = (typeof LEVELS)[number];

const milliseconds = z.number().positive();
const paths = z.array(z.string().regex(/^(?!~[^/])[^\0]*[^\s\0][^\0]*$/));

/** What the owner allows one hook. */
export const grantSchema = z
  .strictObject({
    agents: z
      .array(z.string().regex(/^(\*|[^*\s]([^*]*[^*\s])?)$/))
      .describe('Further agents that this hook applies to, with their subagents. "*" is every agent.'),
    network: z.boolean().describe('The hook may use the network, loopback included.'),
    env: z
      .array(z.string().regex(/^[A-Za-z_]\w*$/))
      .describe("Variables that it gets, from opencode's environment or the workspace's .env."),
    read: paths.describe('Files and folders that it may read.'),
    write: paths.describe('Files and folders outside the workspace that it may change.'),
    project: z.enum(['read', 'write']).describe('What it may do in the project of the session that it runs for.'),
    permissions: z.boolean().describe('Its "allow" at on_permission counts.'),
    timeout: z
      .union([milliseconds, z.string().regex(DURATION.pattern).transform(DURATION.read).pipe(milliseconds)])
      .describe('Its own limit for one run, such as "10m", in place of hook_timeout.'),
    confine: z.enum(LEVELS).describe('Its own level, in place of the setting confine.'),
  })
  .partial();

export type Grant = z.infer<typeof grantSchema>;

export interface ConfinementSettings {
  confine: Level;
  hook_grants: Record<string, Grant>;
}

export function grantOf({ hook_grants }: ConfinementSettings, file: string): Grant {
  return (Object.hasOwn(hook_grants, file) && hook_grants[file]) || {};
}

/** Whether the owner has given the hook with this filename anything that other hooks lack. */
export function hasGrants(settings: ConfinementSettings, file: string): boolean {
  const {
    network,
    project,
    permissions,
    agents = [],
    env = [],
    read = [],
    write = [],
    confine = 'full',
  } = grantOf(settings, file);
  const isLessConfined = confine === 'none' || LEVELS.indexOf(confine) < LEVELS.indexOf(settings.confine);
  return (
    Boolean(network || project || permissions) || isLessConfined || [...agents, ...env, ...read, ...write].length > 0
  );
}
