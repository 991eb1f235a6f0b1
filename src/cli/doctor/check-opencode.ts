import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import * as z from 'zod';
import { ancestorsOf } from '../../hooks/confinement/paths.js';
import { findOpencode } from '../../host/server/server-setup.js';
import { parseJsonc } from '../../workspace/settings/parse-jsonc.js';
import type { Workspace } from '../../workspace/workspace.js';
import {
  type ConfigFile,
  configFolder,
  configsIn,
  loadedBy,
  type Major,
  otherConfigs,
  type PluginEntry,
  pathOf,
  replacedLists,
  userConfigs,
} from '../register/opencode-config.js';
import { majorsInUse, rivalsIn } from '../register/register.js';
import { type Finding, ok, problem, warning } from './finding.js';

const REGISTER = 'Run `opencode-evolve init --register`.';
const SCHEDULES_ON = z.object({ experimental: z.object({ schedules: z.literal(true) }) });

const NO_OPENCODE =
  'No `opencode` is on the PATH, so nothing runs the hooks, and `serve` has nothing to start. Install it (https://opencode.ai), or add its folder to the PATH.';

/** Checks that there is an opencode, and that it loads the plugin. */
export async function checkOpencode(workspace: Workspace): Promise<Finding[]> {
  const configs = [...userConfigs(), ...otherConfigs(workspace.root)];
  const majors = await majorsInUse();
  const entries = configs.flatMap((config) => config.entries);
  const isListed = entries.some(({ is }) => is === 'this');
  return [
    ...(findOpencode() ? [] : [warning(NO_OPENCODE)]),
    ...configs.flatMap((config) =>
      config.problem ? warning(`opencode's config ${config.path} can't be read: ${config.problem}. Mend it.`) : [],
    ),
    ...checkRegistration(configs, majors, workspace.beatingProcess.isRunning()),
    ...(isListed ? rivalsIn(configs) : []).map(warning),
    ...(majors.includes(1) ? replacedLists() : []).map(warning),
    ...(majors.includes(2) ? checkSchedules(configs) : []),
  ];
}

/** OpenCode 2 has a scheduler of its own. `doctor` may be run in a project that turns it on, so that one's config counts too. */
function checkSchedules(configs: ConfigFile[]): Finding[] {
  const folders = [process.cwd(), ...ancestorsOf(process.cwd())];
  const ofProject = folders.flatMap((folder) => [folder, join(folder, '.opencode')]).flatMap(configsIn);
  const isOn = ({ path, form }: ConfigFile): boolean =>
    basename(path) !== 'config.json' && SCHEDULES_ON.safeParse(parseJsonc(form.text).value).success;
  const files = new Set([...configs, ...ofProject].filter(isOn).map(({ path }) => path));
  return [...files].map((file) =>
    warning(
      `${file} turns on experimental.schedules. OpenCode 2's own schedules run shell commands that no guard sees, and wake the model during \`pause\` and past the budget. Turn that off, and use jobs.`,
    ),
  );
}

function checkRegistration(configs: ConfigFile[], majors: Major[], isRunning: boolean): Finding[] {
  const isWorking = ({ is }: PluginEntry): boolean => is === 'this' || is === 'copy';
  const entries = configs.flatMap((config) => config.entries);
  const listed = entries.find(isWorking);
  const gone = entries
    .filter(({ is }) => is === 'gone')
    .map(({ file, spec }) =>
      (listed ? warning : problem)(`${file} lists the plugin at ${spec}, and that path is gone. ${REGISTER}`),
    );
  const without = majors.filter((major) => !loadedBy(major, configs).some(isWorking));

  if (listed && without.length === 0) {
    const where = listed.is === 'copy' ? `another install of the plugin, ${listed.spec}` : 'the plugin';
    return [...gone, ok(`opencode: ${listed.file} lists ${where}`)];
  }
  if (listed) {
    const who = without.map((major) => (major === 1 ? 'opencode 1' : 'OpenCode 2')).join(' or ');
    return [
      ...gone,
      warning(
        `The plugin is not registered for ${who}, which does not load "${listed.key}" from ${listed.file}. ${REGISTER}`,
      ),
    ];
  }
  if (gone.length > 0) return gone;
  // A project's own config, or another environment, may load it.
  if (isRunning) return [ok('opencode: the plugin is running for this workspace')];
  const leads = entries.flatMap(leadFrom).join('');
  return [
    warning(`The plugin is not registered in ${configFolder()}, so opencode does not load it.${leads} ${REGISTER}`),
  ];
}

/** Names an entry that the user may have taken for this plugin. */
function leadFrom({ is, spec, file }: PluginEntry): string[] {
  const path = pathOf(spec, dirname(file));
  if (path && !existsSync(path)) return [` ${file} lists ${spec}, and that path is gone.`];
  return is === 'namesake'
    ? [` "${spec}" in ${file} may be another plugin of the same name: this one is not published on npm.`]
    : [];
}
