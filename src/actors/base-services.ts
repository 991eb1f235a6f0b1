import type { Hooks } from '../hooks/hooks.js';
import type { Hosts } from '../host/hosts.js';
import { LULL } from '../machines/lull.js';
import type { Background } from '../support/background.js';
import type { Workspace } from '../workspace/workspace.js';
import type { Children } from './workspace/children.js';

/** The services that all others are built on. The classes among the other services take these. */
export interface BaseServices {
  workspace: Workspace;
  background: Background;
  children: Children;
  hooks: Hooks;
  hosts: Hosts;
}

/** Commits all changes in the background. With `during`, the cause is named only if a file changed in that time. */
export function commitLater(
  { workspace, background }: BaseServices,
  cause: string | undefined,
  during?: [from: number, to: number],
): void {
  background.track('commit', workspace.repository.commit(cause, LULL, during));
}
