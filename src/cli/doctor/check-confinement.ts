import { basename, join, relative } from 'node:path';
import { describeGrant, LEVEL_MEANINGS } from '../../hooks/confinement/describe.js';
import { confinedEnvironment } from '../../hooks/confinement/environment.js';
import { listFolder, PACKAGES } from '../../hooks/confinement/listings.js';
import { grantedPath, isWithin, trace } from '../../hooks/confinement/paths.js';
import { findBubblewrap } from '../../hooks/confinement/probe.js';
import { type Survey, surveyWorkspace } from '../../hooks/confinement/survey.js';
import { isSecret } from '../../support/file-names.js';
import { statOf } from '../../support/files.js';
import { oneLine } from '../../support/strings.js';
import { DATA_FOLDER } from '../../workspace/data-folders.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import { type Grant, grantOf } from '../../workspace/settings/grants.js';
import type { Workspace } from '../../workspace/workspace.js';
import { type Finding, ok, problem, warning } from './finding.js';

const MOST_NAMED = 5;
const MOST_SEARCHED = 5000;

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
    `confinement: ${LEVEL_MEANINGS[settings.confine]}`,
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
  const open = await Promise.all(
    files
      .filter((file) => levelOf(file) === 'full')
      .map((file) => checkOpenSecrets(root, file, grantOf(settings, file))),
  );
  return [
    broken ? problem(`"confine" is "full", so no hook runs until this is mended: ${broken}`) : ok(summary.join('\n')),
    ...warnings,
    ...open.flat(),
  ];
}

/** A granted folder outside the workspace is shown whole, so the owner is told of the secrets in it. */
async function checkOpenSecrets(root: string, file: string, { read = [], write = [] }: Grant): Promise<Finding[]> {
  const workspace = trace(root).real;
  const findings: Finding[] = [];
  for (const path of new Set([...read, ...write])) {
    const folder = trace(grantedPath(root, path)).real;
    if (isWithin(workspace, folder) || isSecret(`${basename(folder)}/`)) continue;
    const { secrets, isWhole } = await findSecrets(folder, workspace);
    const granted = `hooks/${file} is granted ${path}, and secrets there are not hidden from it`;
    const names = secrets.slice(0, MOST_NAMED).map((secret) => oneLine(relative(folder, secret)));
    const more = secrets.length > MOST_NAMED ? ' and more' : '';
    if (names.length > 0)
      findings.push(warning(`${granted}: ${names.join(', ')}${more}. Grant a narrower folder, or move them out.`));
    else if (!isWhole) findings.push(warning(`${granted}. It is too large to search for any.`));
  }
  return findings;
}

/** Searches the nearest folders first, and only so many, since a grant may name the whole disk. */
async function findSecrets(top: string, workspace: string): Promise<{ secrets: string[]; isWhole: boolean }> {
  const secrets: string[] = [];
  const folders = [top];
  for (const [index, folder] of folders.entries()) {
    if (index >= MOST_SEARCHED || secrets.length > MOST_NAMED) return { secrets, isWhole: false };
    const listing = folder === workspace ? undefined : await listFolder(folder);
    for (const name of listing?.secrets ?? []) secrets.push(join(folder, name));
    for (const name of listing?.folders ?? [])
      if (name !== '.git' && !PACKAGES.includes(name)) folders.push(join(folder, name));
  }
  return { secrets, isWhole: true };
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
