import type { Children } from '../actors/children.js';
import { Hooks } from '../hooks/hooks.js';
import { Hosts } from '../host/hosts.js';
import { Background } from '../support/background.js';
import { Workspace } from '../workspace/workspace.js';

export type BaseParts = ReturnType<typeof baseParts>;

/** Builds the parts that all others use. */
export function baseParts(root: string, children: Children) {
  const workspace = new Workspace(root);
  const background = new Background((what, error) => workspace.log.trouble(what, error));
  return { children, workspace, background, hooks: new Hooks(workspace), hosts: new Hosts() };
}
