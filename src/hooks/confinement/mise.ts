/** mise's shims choose a version by its config. Without that they run the system's program, and say nothing. */

import { dirname, join } from 'node:path';
import { isSecret } from '../../support/file-names.js';
import { namesIn, statOf } from '../../support/files.js';
import type { Environment } from './environment.js';
import { ancestorsOf, isWithin, trace } from './paths.js';
import { cleanedStandIn, type StandIn } from './stand-ins.js';

/** The parts of a config that choose versions. Others, such as `env`, may hold secrets. */
const CHOOSING = ['tools', 'settings', 'alias', 'tool_alias', 'plugins'];
const CONFIG_FOLDERS = ['.config/mise', '.mise', 'mise'];

export interface Mise {
  paths: string[];
  /** The `bin` folders of the versions that are links to other installations. */
  linked: string[];
  standIns: StandIn[];
  /** A folder in which mise writes at each run. It complains if it can't. */
  temporary: string;
}

/** What mise needs when one of its shims is started in one of `folders`, if the shims are on the PATH. */
export async function miseNeeds(workspace: string, folders: string[], env: Environment): Promise<Mise | undefined> {
  const { HOME = '/', PATH = '', XDG_CONFIG_HOME, XDG_DATA_HOME, XDG_STATE_HOME } = env;
  const data = env.MISE_DATA_DIR || join(XDG_DATA_HOME || join(HOME, '.local/share'), 'mise');
  if (!PATH.includes(join(data, 'shims')) && !PATH.includes('mise/shims')) return undefined;
  const config = env.MISE_CONFIG_DIR || join(XDG_CONFIG_HOME || join(HOME, '.config'), 'mise');
  const state = env.MISE_STATE_DIR || join(XDG_STATE_HOME || join(HOME, '.local/state'), 'mise');
  const above = [...new Set(folders.flatMap(ancestorsOf))];
  const isOwners = (path: string): boolean =>
    path === env.MISE_GLOBAL_CONFIG_FILE || isWithin(config, path) || dirname(path) === HOME;
  const files = [
    ...[env.MISE_GLOBAL_CONFIG_FILE || []].flat(),
    ...[config, '/etc/mise', ...above.flatMap((folder) => CONFIG_FOLDERS.map((name) => join(folder, name)))]
      .flatMap((folder) => [folder, join(folder, 'conf.d')])
      .flatMap(entriesOf)
      .filter((path) => /\/(conf\.d\/[^/]+|(config|mise|settings)(\.[^/]+)?)\.toml$/.test(path)),
    ...above
      .flatMap((folder) => [folder, join(folder, '.config')])
      .flatMap(entriesOf)
      .filter((path) => /\/\.?mise(\.[^/]+)?\.toml$/.test(path)),
  ].filter((path) => isOwners(path) || isConfig(trace(path).real));
  const standIns = await Promise.all(files.map((path) => cleanedStandIn(workspace, path, withoutVariables)));
  return {
    paths: [data, join(state, 'trusted-configs'), ...files.filter((_, index) => !standIns[index])],
    linked: entriesOf(join(data, 'installs'))
      .flatMap(entriesOf)
      .map((version) => trace(join(version, 'bin')).real)
      .filter((bin) => !dirname(bin).startsWith(data)),
    standIns: standIns.filter((standIn) => standIn !== undefined),
    temporary: join(state, 'tracked-configs'),
  };
}

/** A link under a config's name may lead anywhere, and a hook that writes in a project may have made it. */
function isConfig(real: string): boolean {
  return real.endsWith('.toml') && real.includes('mise') && !isSecret(real.slice(1));
}

async function withoutVariables(text: string): Promise<string> {
  if (!/\b(env|vars|tasks|hooks)\b|token/i.test(text)) return text;
  const { parse, stringify } = await import('smol-toml');
  try {
    return stringify(Object.fromEntries(Object.entries(parse(text)).filter(([key]) => CHOOSING.includes(key))));
  } catch {
    // mise refuses this as it would the real file. With no file it would run the system's program.
    return 'The real file is not valid TOML.\n';
  }
}

function entriesOf(folder: string): string[] {
  try {
    return statOf(folder)?.isDirectory() ? namesIn(folder).map((name) => join(folder, name)) : [];
  } catch {
    return [];
  }
}
