import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import * as z from 'zod';
import { ifPresent, messageOf } from '../../support/errors.js';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';
import { type DecodedText, decodeText } from '../../support/text.js';
import { parseJsonc } from '../../workspace/settings/parse-jsonc.js';

/*
 * Where each major of opencode looks for plugins:
 *
 * - opencode 1 reads `config.json`, `opencode.json` and `opencode.jsonc` in the global folder, and the last `plugin`
 *   list replaces the earlier ones. Lists anywhere else, as in `OPENCODE_CONFIG_DIR`, are added. It ignores `plugins`.
 * - OpenCode 2 reads `OPENCODE_CONFIG_DIR` in place of the global folder, and never `config.json`. It adds up all
 *   lists, under both keys.
 */

export type Major = 1 | 2;
export type ListKey = 'plugin' | 'plugins';

/** One of opencode's config files, which need not exist. */
export interface ConfigFile {
  path: string;
  exists: boolean;
  form: DecodedText;
  /** The keys that the file has a list under. */
  keys: ListKey[];
  entries: PluginEntry[];
  /** Why the file can't be used. */
  problem?: string;
}

/** One plugin in a list. */
export interface PluginEntry {
  file: string;
  key: ListKey;
  index: number;
  /** The path, URL or package name as it is written. */
  spec: string;
  /**
   * `this` is the package that is running, `copy` is another install of it, and `gone` a path with our name that does
   * not exist. A `namesake` has our name and is not known to be us, such as a package of that name on npm.
   */
  is: 'this' | 'copy' | 'gone' | 'namesake' | 'other';
}

const list = z.array(z.unknown()).optional();
const configSchema = z.object({ plugin: list, plugins: list });
const specSchema = z.union([
  z.string(),
  z.tuple([z.string()], z.unknown()).transform(([spec]) => spec),
  z.object({ package: z.string() }).transform((entry) => entry.package),
]);

export function globalFolder(): string {
  return join(process.env.XDG_CONFIG_HOME || join(homedir(), '.config'), 'opencode');
}

/** The folder whose `opencode.json` and `opencode.jsonc` both majors read. */
export function configFolder(): string {
  return resolve(process.env.OPENCODE_CONFIG_DIR || globalFolder());
}

/** The config files of a folder, in the order in which opencode reads them. */
export function configsIn(folder: string): ConfigFile[] {
  const names = [...(folder === globalFolder() ? ['config.json'] : []), 'opencode.json', 'opencode.jsonc'];
  return names.map((name) => readConfig(join(folder, name)));
}

/** The files that apply in every directory, to one major or both. */
export function userConfigs(): ConfigFile[] {
  return [...new Set([globalFolder(), configFolder()])].flatMap(configsIn);
}

/** The config that `init` leaves alone: that of the workspace, and that from the environment. */
export function otherConfigs(root: string): ConfigFile[] {
  const { OPENCODE_CONFIG, OPENCODE_CONFIG_CONTENT } = process.env;
  return [
    ...[root, join(root, '.opencode'), join(homedir(), '.opencode')].flatMap(configsIn),
    ...(OPENCODE_CONFIG ? [readConfig(resolve(OPENCODE_CONFIG))] : []),
    ...(OPENCODE_CONFIG_CONTENT ? [parseConfig('OPENCODE_CONFIG_CONTENT', Buffer.from(OPENCODE_CONFIG_CONTENT))] : []),
  ];
}

/** The entries of `configs` that a major of opencode loads. */
export function loadedBy(major: Major, configs: ConfigFile[]): PluginEntry[] {
  const entries = configs.flatMap((config) => config.entries);
  const isGlobal = (path: string): boolean => dirname(path) === globalFolder();
  if (major === 2) {
    const isRead = (path: string): boolean => configFolder() === globalFolder() && !path.endsWith('/config.json');
    return entries.filter(({ file }) => !isGlobal(file) || isRead(file));
  }
  const last = configs.findLast(({ path, keys }) => isGlobal(path) && keys.includes('plugin'));
  return entries.filter(({ file, key }) => key === 'plugin' && (!isGlobal(file) || file === last?.path));
}

/** Says which plugins opencode 1 leaves off because a later file's list replaces theirs. */
export function replacedLists(): string[] {
  const lists = configsIn(globalFolder()).filter(({ keys }) => keys.includes('plugin'));
  const last = lists.pop();
  return lists.flatMap(({ path, entries }) => {
    const isLost = ({ key, is, spec }: PluginEntry): boolean =>
      key === 'plugin' && is === 'other' && !last?.entries.some((entry) => entry.spec === spec);
    const lost = entries.filter(isLost).map(({ spec }) => spec);
    if (lost.length === 0) return [];
    return `opencode 1 does not load ${lost.join(', ')} from ${path}, since the "plugin" list of ${last?.path} replaces that one. Put all plugins in one list.`;
  });
}

export function readConfig(path: string): ConfigFile {
  try {
    return parseConfig(
      path,
      ifPresent(() => readFileSync(path)),
    );
  } catch (error) {
    return { ...parseConfig(path), exists: true, problem: messageOf(error) };
  }
}

function parseConfig(path: string, bytes?: Buffer): ConfigFile {
  const form = decodeText(bytes ?? Buffer.of());
  const { value = {}, error } = parseJsonc(form.text);
  const { data: config } = configSchema.safeParse(value);
  const keys = (['plugin', 'plugins'] as const).filter((key) => config?.[key]);
  const entries = keys.flatMap((key) =>
    (config?.[key] ?? []).map((entry, index) => {
      const spec = specSchema.safeParse(entry).data ?? JSON.stringify(entry);
      return { file: path, key, index, spec, is: identify(spec, dirname(path)) };
    }),
  );
  const problem = form.problem ?? error ?? (config ? undefined : 'it must be an object whose "plugin" is a list');
  return { path, exists: bytes !== undefined, form, keys, entries, problem };
}

function identify(spec: string, folder: string): PluginEntry['is'] {
  const hasOurName = /(^|\/)opencode-evolve(?=$|[/@#]|\.git)/.test(spec);
  const path = pathOf(spec, folder);
  if (path === undefined) return hasOurName ? 'namesake' : 'other';
  const packageFolder = path.replace(/\/dist\/(bundle\/)?plugin\.js$/, '');
  if (!existsSync(path)) return hasOurName && /opencode-evolve$/.test(packageFolder) ? 'gone' : 'other';
  if (realpathSync(packageFolder) === realpathSync(PACKAGE_FOLDER)) return 'this';
  if (existsSync(join(packageFolder, 'dist/evolve.schema.json'))) return 'copy';
  return /opencode-evolve$/.test(packageFolder) ? 'namesake' : 'other';
}

/** Gives `undefined` for a spec that names a package and no file. */
export function pathOf(spec: string, folder: string): string | undefined {
  try {
    if (spec.startsWith('file://')) return resolve(fileURLToPath(spec));
  } catch {
    return undefined;
  }
  return /^(\.\.?|~)?\//.test(spec)
    ? resolve(
        folder,
        spec.replace(/^~/, () => homedir()),
      )
    : undefined;
}
