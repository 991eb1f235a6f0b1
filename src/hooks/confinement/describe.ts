import { writeDuration } from '../../support/spellings/duration.js';
import { oneLine } from '../../support/strings.js';
import { DATA_FOLDER } from '../../workspace/data-folders.js';
import type { ConfinementSettings, Grant } from '../../workspace/settings/grants.js';
import { readDotEnv } from './environment.js';

const LEVELS = {
  none: 'Hooks are not confined here: they run as the owner, with all files, variables and the network.',
  environment:
    "Hooks here get only PATH, HOME, LANG and the like of the owner's variables. Files and the network are not restricted.",
  full:
    `Hooks here run in a sandbox. They can write only in ${DATA_FOLDER}/, the workspace's other existing data folders and a /tmp that lasts one run. ` +
    "They have no network, and can't read secrets, .git, state/evolve/, the owner's variables, the home folder or session.project.",
};

/** Tells the agent what a hook may do in this workspace. */
export function describeConfinement({ confine, hook_grants }: ConfinementSettings): string {
  const grants = Object.entries(hook_grants).map(([file, grant]) => `${file} (${describeGrant(grant)})`);
  return [
    LEVELS[confine],
    ...(confine === 'none'
      ? []
      : ['For more, ask the owner with "grants" in your edit. Tests, cases and trial runs get no grant.']),
    ...(grants.length > 0 ? [`Granted: ${grants.join(', ')}. Edits of a hook with a grant wait for review.`] : []),
  ].join(' ');
}

export function describeGrant({
  confine,
  network,
  permissions,
  project,
  timeout,
  agents = [],
  env = [],
  read = [],
  write = [],
}: Grant): string {
  const lists = Object.entries({ agents, env, read, write }).filter(([, list]) => list.length > 0);
  const parts = [
    confine && `confine ${confine}`,
    network && 'network',
    project && `project ${project}`,
    permissions && 'permissions',
    timeout && `timeout ${writeDuration(timeout)}`,
    ...lists.map(([key, list]) => `${key} ${list.join(', ')}`),
  ];
  return parts.filter(Boolean).join('; ') || 'no grant';
}

/** What each level of `confine` means, in words for the owner. */
export const LEVEL_MEANINGS = {
  none: 'none, so hooks run as you',
  environment: 'environment, so hooks lose your variables, but reach your files and the network',
  full: 'full, so hooks run inside bubblewrap',
};

/** The model can't read `.env`, and would have to guess which variable to ask for. It is told the names, and no value. */
export function describeDotEnv(root: string): string {
  // A line of a key in base64 can look like an assignment. It has both cases of letters, which a name does not.
  const names = [...readDotEnv(root).keys()].filter((name) => [name.toUpperCase(), name.toLowerCase()].includes(name));
  return `The workspace's .env has: ${oneLine(names.join(', '), 1000) || 'nothing'}.`;
}
