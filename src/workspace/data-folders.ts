/** What the name of a workspace's top-level folder says about whether confined hooks may write in it. */

export const DATA_FOLDER = 'data';

const OURS = ['hooks', 'prompts', 'tests', 'jobs', 'rules', 'config', 'state'];
const DEPENDENCIES = ['node_modules', 'venv', '.venv', '__pycache__'];
/** People keep code in these, and opencode loads the last four from a configuration folder. */
const CODE = /^(bin|env|libs?|scripts|src|vendor|(agent|command|plugin|tool)s?)$/;

/** No grant opens such a folder for writing. */
export function isNeverData(name: string): boolean {
  return name.startsWith('.') || OURS.includes(name) || DEPENDENCIES.includes(name);
}

export function isNamedAsCode(name: string): boolean {
  return CODE.test(name);
}

/**
 * Whether a confined hook gets to see what a link in the workspace points at. Only links that hooks need, and that no
 * hook can have made, are followed. `path` is relative to the workspace.
 */
export function isFollowedLink(path: string): boolean {
  const [top = ''] = path.split('/');
  return path === DATA_FOLDER || (top !== 'state' && (OURS.includes(top) || DEPENDENCIES.includes(top)));
}
