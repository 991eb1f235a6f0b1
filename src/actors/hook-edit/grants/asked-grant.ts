/** What the agent asks for with an edit, and what that adds to the grant which a hook has. */

import type { AskedGrant } from '../../../machines/hook-edit/edit.js';
import { SETTINGS_FILE } from '../../../workspace/locate.js';
import type { Grant } from '../../../workspace/settings/grants.js';
import { grantSchema } from '../../../workspace/settings/grants.js';
import { readGrants } from '../../../workspace/settings/read-grants.js';

/** These take a hook out of its sandbox, or let it answer for the owner. */
const OWNERS_ALONE = ['confine', 'permissions'];
/** The owner must be able to read the whole request on a phone. */
const LONGEST = 2000;
/** A wildcard or a variable is taken letter by letter, so the owner would say yes to a grant that gives nothing. */
const NEEDS_A_SHELL = /\*|^\$(?!HOME(?:$|\/))/;

/** Checks the `grants` of a tool call. Gives `undefined` if they ask for nothing, as when a model fills in every key. */
export function toAskedGrant(hook: string, given: Record<string, unknown> | undefined): AskedGrant | undefined {
  const isEmpty = (value: unknown) => value === null || value === false || (Array.isArray(value) && value.length === 0);
  const asked = Object.entries(given ?? {}).filter(([, value]) => !isEmpty(value));
  if (asked.length === 0) return undefined;
  const wrong = (cause: string) => new Error(`Nothing was proposed: ${cause} See evolve_protocol, topic "grants".`);
  const forbidden = asked.find(([key]) => OWNERS_ALONE.includes(key));
  if (forbidden)
    throw wrong(`you can't ask for "${forbidden[0]}". Only the user can write that into ${SETTINGS_FILE}.`);
  if (asked.some(([key, value]) => key === hook && typeof value === 'object' && !Array.isArray(value)))
    throw wrong(`"grants" is the entry alone, such as {"network": true}, without the hook's name.`);
  const grant = Object.fromEntries(asked) as AskedGrant;
  const [fault] = readGrants({ [hook]: grant })?.faults ?? [];
  if (fault) throw wrong(`in "grants", ${fault.replace(/^.*?, because /s, '')}`);
  if (JSON.stringify(grant).length > LONGEST) throw wrong(`"grants" may have at most ${LONGEST} characters.`);
  if (Object.values(grant).some((value) => /[\p{C}\p{Zl}\p{Zp}]/u.test(String(value))))
    throw wrong('"grants" holds a line break or an invisible character.');
  const { read = [], write = [] } = grantSchema.parse(grant);
  const pattern = [...read, ...write].find((path) => NEEDS_A_SHELL.test(path));
  if (pattern)
    throw wrong(`"${pattern}" has a wildcard or a variable. Name a file or a folder, such as "~/Documents".`);
  return grant;
}

/** The part of `asked` that a hook with the grant `held` lacks, if any. */
export function lackingFrom(held: Grant, asked: AskedGrant): AskedGrant | undefined {
  const parsed: Record<string, unknown> = grantSchema.parse(asked);
  const lacking = Object.entries(asked).flatMap(([key, value]): Array<[string, AskedGrant[string]]> => {
    const has = held[key as keyof Grant];
    if (!Array.isArray(value))
      return has === parsed[key] || (key === 'project' && has === 'write') ? [] : [[key, value]];
    const items = [...new Set(value)].filter((item) => !(has as string[] | undefined)?.includes(item));
    return items.length > 0 ? [[key, items]] : [];
  });
  return lacking.length > 0 ? Object.fromEntries(lacking) : undefined;
}

/** The grant that a hook would have in all. */
export function joinGrants(held: Grant, asked: AskedGrant = {}): Grant {
  const added = Object.entries(grantSchema.parse(lackingFrom(held, asked) ?? {})).map(([key, value]) => [
    key,
    Array.isArray(value) ? [...((held[key as keyof Grant] as string[] | undefined) ?? []), ...value] : value,
  ]);
  return { ...held, ...Object.fromEntries(added) };
}
