import * as z from 'zod';
import { oneLine } from '../../support/strings.js';
import { type Grant, grantSchema } from './grants.js';
import { nearestField } from './near-miss.js';

const EXPECTED: Record<keyof Grant, string> = {
  agents: 'a list of agents, such as ["build", "plan"], or ["*"] for all',
  network: 'true or false',
  env: 'a list of variable names, such as ["NTFY_URL"]',
  read: 'a list of paths, such as ["~/Documents"]',
  write: 'a list of paths, such as ["~/Backups"]',
  project: '"read" or "write"',
  permissions: 'true or false',
  timeout: 'a time above 0, such as "10m"',
  confine: '"none", "environment" or "full"',
};

const object = z.record(z.string(), z.unknown());

/** Reads `hook_grants` entry by entry. An entry with a mistake grants nothing, and the others still apply. */
export function readGrants(value: unknown): { grants: Record<string, Grant>; faults: string[] } | undefined {
  const { data: entries } = object.safeParse(value);
  if (!entries) return undefined;
  const faults: string[] = [];
  const grants = Object.entries(entries).map(([file, entry]): [string, Grant] => {
    const fault = faultOf(file, entry);
    if (!fault) return [file, grantSchema.parse(entry)];
    faults.push(`"${oneLine(file, 60)}" is granted nothing, because ${fault}`);
    // The entry may have been meant to confine the hook more than the others.
    const mayConfine = /"(full|environment)"|"conf\w*":(?!"none")/i.test(JSON.stringify(entry));
    return [file.replace(/^.*\//, ''), mayConfine ? { confine: 'full' } : {}];
  });
  return { grants: Object.fromEntries(grants), faults };
}

function faultOf(file: string, entry: unknown): string | undefined {
  if (file.includes('/')) return "a grant goes by the hook's bare filename.";
  const { data: given } = object.safeParse(entry);
  if (!given) return 'its entry must be an object, such as {"network": true}.';
  const keys = Object.keys(EXPECTED);
  const unknown = Object.keys(given).find((key) => !keys.includes(key));
  if (unknown !== undefined)
    return `the key "${oneLine(unknown, 60)}" is unknown. Did you mean "${nearestField(unknown, keys).field}"?`;
  const key = grantSchema.safeParse(given).error?.issues[0]?.path[0] as keyof Grant | undefined;
  return key && `${key} is ${oneLine(JSON.stringify(given[key]), 60)}; expected ${EXPECTED[key]}.`;
}
