import { join } from 'node:path';
import { describeGrant } from '../../hooks/confinement/describe.js';
import { confinedEnvironment } from '../../hooks/confinement/environment.js';
import { grantedPath, isWithin, trace } from '../../hooks/confinement/paths.js';
import { findBubblewrap } from '../../hooks/confinement/probe.js';
import { type Survey, surveyWorkspace } from '../../hooks/confinement/survey.js';
import { DATA_FOLDER } from '../../workspace/data-folders.js';
import { statOf } from '../../workspace/files.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import { type ConfinementSettings, type Grant, grantOf } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Finding, ok, problem, warning } from './finding.js';

const LEVELS = {
  none: 'none, so hooks run as you',
  environment: 'environment, so hooks lose your variables, but reach your files and the network',
  full: 'full, so hooks run inside bubblewrap',
};

export function confinementStatus({ confine, hook_grants }: ConfinementSettings) {
  return { level: confine, grants: hook_grants };
}

/** The level, and then a line for each hook that has a grant. */
export function confinementLines({ confine, hook_grants }: ConfinementSettings): string[] {
  return [LEVELS[confine], ...Object.entries(hook_grants).map(([file, grant]) => `${file}: ${describeGrant(grant)}`)];
}

export async function checkConfinement(
  { root, settings }: Workspace,
  hooks: Array<{ file: string }>,
): Promise<Finding[]> {
  const files = hooks.map(({ file }) => file);
  const levelOf = (file: string) => grantOf(settings, file).confine ?? settings.confine;
  const isFull = settings.confine === 'full' || files.some((file) => levelOf(file) === 'full');
  const survey = isFull ? await surveyWorkspace(trace(root).real, settings) : undefined;
  const broken = isFull && findBubblewrap().problem;
  const data = survey && (survey.notData.has(DATA_FOLDER) ? survey.data : [...new Set([DATA_FOLDER, ...survey.data])]);
  const summary = [
    `confinement: ${LEVELS[settings.confine]}`,
    ...files
      .filter((file) => levelOf(file) !== 'none' || file in settings.hook_grants)
      .map((file) => `hooks/${file}: ${describeGrant(grantOf(settings, file))}`),
    ...(data ? [`writable: ${data.map((name) => `${name}/`).join(', ') || 'nothing'}`] : []),
    ...[...(survey?.notData ?? [])].map(([name, reason]) => `read-only: ${name}/, because ${reason}`),
  ];
  const warnings = Object.entries(settings.hook_grants).flatMap(([file, grant]) => {
    const faults = files.includes(file)
      ? faultsOf(root, grant, levelOf(file) === 'full' ? survey : undefined)
      : ['there is no such hook. Use its filename.'];
    return faults.map((fault) => warning(`${SETTINGS_FILE}: hook_grants has "${file}", but ${fault}`));
  });
  return [
    broken ? problem(`"confine" is "full", so no hook runs until this is mended: ${broken}`) : ok(summary.join('\n')),
    ...warnings,
  ];
}

/** The parts of a grant that have no effect. */
function faultsOf(root: string, grant: Grant, survey: Survey | undefined): string[] {
  const { env = [], read = [], write = [] } = grant;
  const given = confinedEnvironment(root, grant);
  const unset = env
    .filter((name) => given[name] === undefined)
    .map((name) => `${name} is set neither here nor in the workspace's .env.`);
  if (!survey) return unset;
  const workspace = trace(root).real;
  const real = (path: string): string => trace(grantedPath(root, path)).real;
  const canBeOpened = (path: string): boolean =>
    survey.data.some((name) => isWithin(join(workspace, name), path)) ||
    [...survey.notData.keys()].some((name) => join(workspace, name) === path);
  return [
    ...unset,
    ...[...read, ...write].filter((path) => !statOf(real(path))).map((path) => `${path} does not exist. Create it.`),
    ...write
      .filter((path) => isWithin(workspace, real(path)) && !canBeOpened(real(path)))
      .map((path) => `no grant makes ${path} writable. Keep data in ${DATA_FOLDER}/.`),
  ];
}
