import { pathToFileURL } from 'node:url';
import { findOpencode, majorOf } from '../../host/server/server-setup.js';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';
import { addEntry, removeEntries } from './edit-config.js';
import {
  type ConfigFile,
  configFolder,
  configsIn,
  type ListKey,
  loadedBy,
  type Major,
  otherConfigs,
  type PluginEntry,
  replacedLists,
  userConfigs,
} from './opencode-config.js';

export const PLUGIN_URL = pathToFileURL(PACKAGE_FOLDER).href;

const VERSION_PATIENCE = 20_000;

/** A list of plugins in a config file. Neither has to exist yet. */
interface PluginList {
  file: string;
  key: ListKey;
}

/** The major of the `opencode` on the PATH, or both if there is none. */
export async function majorsInUse(): Promise<Major[]> {
  const program = findOpencode();
  if (!program) return [1, 2];
  const signal = AbortSignal.timeout(VERSION_PATIENCE);
  const major = await majorOf(program, signal);
  return signal.aborted ? [1, 2] : [major >= 2 ? 2 : 1];
}

/** The entry by which every opencode in use loads this plugin, or another install of it. */
export async function registeredAs(configs: ConfigFile[]): Promise<PluginEntry | undefined> {
  const isWorking = ({ is }: PluginEntry): boolean => is === 'this' || is === 'copy';
  const entryFor = (major: Major): PluginEntry | undefined => loadedBy(major, configs).find(isWorking);
  // Asking opencode for its version is slow, and matters only if the majors differ.
  if (!entryFor(1) === !entryFor(2)) return entryFor(1);
  const entries = (await majorsInUse()).map(entryFor);
  return entries.every(Boolean) ? entries[0] : undefined;
}

/** The lists that must name the plugin for opencode to load it, chosen so that every other plugin stays on. */
export async function listsToJoin(): Promise<PluginList[]> {
  const configs = configsIn(configFolder());
  const readByBoth = configs.slice(-2);
  const usual = (readByBoth.findLast(({ exists }) => exists) ?? readByBoth[1])?.path ?? '';
  const file = configs.findLast(({ keys }) => keys.includes('plugin'))?.path ?? usual;
  if (readByBoth.some(({ path }) => path === file) || !(await majorsInUse()).includes(2))
    return [{ file, key: 'plugin' }];
  // OpenCode 2 does not read `config.json`, and on opencode 1 a `plugin` list in a later file would replace that one.
  return [
    { file, key: 'plugin' },
    { file: usual, key: 'plugins' },
  ];
}

/** Adds the plugin to opencode's config, and removes paths to it that are gone. Gives what to tell the user. */
export async function register(): Promise<string[]> {
  refuseBroken(configsIn(configFolder()));
  const report: string[] = [];
  const isLoaded = (major: Major): boolean =>
    loadedBy(major, configsIn(configFolder())).some(({ is }) => is === 'this');
  const lists = await listsToJoin();
  const isIn = (entry: PluginEntry, { file, key }: PluginList): boolean => entry.file === file && entry.key === key;
  const wasLoaded = isLoaded(1) && isLoaded(2);

  for (const list of wasLoaded ? [] : lists) {
    if (ownEntries().some((entry) => entry.is === 'this' && isIn(entry, list))) continue;
    await addEntry(list.file, list.key, PLUGIN_URL);
    report.push(`Added the plugin to ${list.file}.`);
  }
  if (report.length === 0) report.push(`${ownEntries().find(({ is }) => is === 'this')?.file} has the plugin already.`);

  const isMisplaced = (entry: PluginEntry): boolean =>
    !wasLoaded && entry.is === 'this' && !lists.some((list) => isIn(entry, list));
  const outdated = ownEntries().filter((entry) => entry.is === 'gone' || isMisplaced(entry));
  await removeEntries(outdated);
  for (const { is, spec, file, key } of outdated) {
    const why = is === 'gone' ? 'that path is gone' : 'opencode 1 does not load it from there';
    report.push(`Removed ${spec} from "${key}" in ${file}: ${why}.`);
  }
  return [...report, ...rivalsIn(userConfigs()), ...replacedLists()];
}

/** Takes every install of the plugin out of opencode's config. Gives what to tell the user. */
export async function unregister(root: string): Promise<string[]> {
  const isOurs = ({ is }: PluginEntry): boolean => ['this', 'copy', 'gone'].includes(is);
  const configs = userConfigs();
  refuseBroken(configs.filter(({ form }) => form.text.includes('opencode-evolve') || form.text.includes(PLUGIN_URL)));
  const entries = configs.flatMap((config) => (config.problem ? [] : config.entries));
  const ours = entries.filter(isOurs);
  await removeEntries(ours);
  const left = [
    ...entries.filter(({ is }) => is === 'namesake'),
    ...otherConfigs(root).flatMap((config) => config.entries.filter(({ is }) => is !== 'other')),
  ];
  return [
    ...ours.map(({ spec, file }) => `Removed ${spec} from ${file}.`),
    ...(ours.length === 0 ? [`The plugin is not registered in ${configFolder()}.`] : []),
    ...left.map(({ file, spec }) => `${file} still lists ${spec}. If that is this plugin, remove it by hand.`),
  ];
}

/** Warns of each other plugin in `configs` that would run the same hooks. */
export function rivalsIn(configs: ConfigFile[]): string[] {
  return configs
    .flatMap(({ entries }) => entries.filter(({ is }) => is === 'copy' || is === 'namesake'))
    .map(({ file, spec }) => `${file} also lists "${spec}". Remove that, so that only this plugin runs your hooks.`);
}

function ownEntries(): PluginEntry[] {
  return configsIn(configFolder()).flatMap(({ entries }) => entries.filter(({ is }) => is !== 'other'));
}

/** A file that can't be read may hold a list of plugins, which a change to another file could replace. */
function refuseBroken(configs: ConfigFile[]): void {
  const broken = configs.find(({ problem }) => problem);
  if (broken)
    throw new Error(`opencode's config was not changed, since ${broken.path} can't be read: ${broken.problem}.`);
}
