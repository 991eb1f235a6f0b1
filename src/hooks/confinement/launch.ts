/** Every hook and every test is started as `launchOf` says: live runs, spares, cases and rehearsals alike. */

import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { statOf } from '../../support/files.js';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';
import { DATA_FOLDER } from '../../workspace/data-folders.js';
import { findHooks, hookPath } from '../../workspace/editable/find-hooks.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import {
  type ConfinementSettings,
  type Grant,
  grantOf,
  hasGrants,
  LEVELS,
  type Level,
} from '../../workspace/settings/grants.js';
import { INSIDE, markFor } from '../running/nesting.js';
import type { RunContext } from '../running/run-context.js';
import { claimsToGuard } from '../source/source-names.js';
import { CERTIFICATES, confinedEnvironment, type Environment, grantedVariables } from './environment.js';
import { makeKeptTmp } from './kept-tmp.js';
import { miseNeeds } from './mise.js';
import { Mounts } from './mounts.js';
import { grantedPath, lstatOf, trace } from './paths.js';
import { findBubblewrap, ISOLATION } from './probe.js';
import type { Project } from './project.js';
import { viewProject } from './project-view.js';
import { protectImports } from './python-imports.js';
import { surveyWorkspace } from './survey.js';
import { installationOf, toolchainPaths, uvCache } from './toolchains.js';

/** Each secret in the workspace costs every run a mount. */
const MOST_HIDDEN = 500;

const UNCONFINED: ConfinementSettings = { confine: 'none', hook_grants: {} };

/** Every hook and test is told where this package is, and which program runs it: Node, or opencode with its Bun. */
const INSTALLATION = { OPENCODE_EVOLVE_PACKAGE: PACKAGE_FOLDER, OPENCODE_EVOLVE_RUNTIME: process.execPath };

type Where = Pick<RunContext, 'root' | 'copyOf' | 'settings'>;

export interface Script {
  path: string;
  args: string[];
  /** The hook's filename. A test has none. */
  hook?: string;
  isGuard?: boolean;
  /** The project of the session that the run is for. */
  project?: Project;
  /** What the script writes in its `/tmp` can be read after it has ended. */
  keepsTmp?: boolean;
  /** A command to run in the script's sandbox, in place of the script. */
  instead?: string[];
}

export interface Launch {
  command: string;
  args: string[];
  cwd: string;
  /** The whole environment. */
  env: Environment;
  level: Level;
  grant: Grant;
  mounts?: Mounts;
  /** The real folder that is the sandbox's `/tmp`. Whoever starts the process must remove it. */
  tmp?: string;
  signature: string;
}

/** A hook can't be confined as the settings demand, and so does not run. */
export class ConfinementError extends Error {}

/** What a script is entitled to. Two processes whose rights have the same `signature` can reach the same things. */
export async function rightsOf(context: Where, { hook, isGuard, project }: Script) {
  const { root, copyOf, settings = UNCONFINED } = context;
  const { level, grant } = confinementOf(settings, hook, Boolean(copyOf));
  const inherited =
    level === 'none' ? { ...process.env, ...grantedVariables(root, grant) } : confinedEnvironment(root, grant);
  const isProtected = hook && (isGuard || hasGrants(settings, hook) || claimsToGuard(root, hook));
  const python = isProtected ? protectImports(root, inherited) : undefined;
  const env = {
    ...inherited,
    ...python?.env,
    ...INSTALLATION,
    OPENCODE_EVOLVE_WORKSPACE: root,
    PWD: root,
    [INSIDE]: markFor(root),
  };
  if (level === 'full') makeDataFolder(root);
  const survey = level === 'full' ? await surveyWorkspace(trace(root).real, settings) : undefined;
  const view = survey && project && grant.project && (await viewProject(project, grant.project, { root, survey }));
  // A sandbox does not follow a mounted file or folder that is replaced.
  const mounted = survey && [
    ...survey.hidden,
    ...(view ? [view.project.root, ...view.forGit, ...view.hidden, ...view.kept.existing] : []),
    ...[...survey.data, ...(grant.read ?? []), ...(grant.write ?? [])].map((path) => grantedPath(root, path)),
  ];
  const signature = JSON.stringify([level, grant, env, view, mounted?.map((path) => [path, statOf(path)?.ino])]);
  return { level, grant, inherited, env, python, survey, view, signature };
}

export async function launchOf(context: Where, script: Script): Promise<Launch> {
  const { root, copyOf, settings = UNCONFINED } = context;
  const { path, args, hook } = script;
  const { inherited, python, survey, view, ...rights } = await rightsOf(context, script);
  if (!survey) return { ...rights, command: path, args, cwd: root };

  const bubblewrap = findBubblewrap();
  if (bubblewrap.problem !== undefined)
    throw new ConfinementError(`"confine" is "full" in ${SETTINGS_FILE}, but ${bubblewrap.problem}`);
  if (survey.hidden.length > MOST_HIDDEN) {
    throw new ConfinementError(
      `the workspace has more than ${MOST_HIDDEN} secrets and repositories to hide from it, such as ${survey.hidden.at(-1)}. Move them out.`,
    );
  }
  if (view && view.hidden.length + view.kept.existing.length > MOST_HIDDEN) {
    throw new ConfinementError(
      `the project ${view.project.root} has more than ${MOST_HIDDEN} secrets and settings to keep from it. Move some out, or give the hook "confine": "environment".`,
    );
  }
  const { grant } = rights;
  // A test runs the hooks, so it needs their interpreters too.
  const scripts = [path, ...(hook ? [] : findHooks(root).map(({ file }) => hookPath(root, file)))];
  const certificates = grant.network ? CERTIFICATES.flatMap((name) => inherited[name] || []) : [];
  const uv = uvCache(scripts, inherited);
  const installation = [join(PACKAGE_FOLDER, 'dist'), join(PACKAGE_FOLDER, 'package.json'), process.execPath];
  const toolchains = [
    ...(uv?.paths ?? []),
    ...toolchainPaths(root, scripts, inherited, view?.project.root),
    ...installation,
  ];
  const mise = await miseNeeds(copyOf ?? root, [root, view?.project.root ?? []].flat(), inherited);
  const ofMise = mise ? [...mise.paths, ...mise.linked.flatMap(installationOf)] : [];
  const programs = [...scripts, ...toolchains, ...ofMise, ...certificates];
  const mounts = new Mounts({
    root,
    copyOf,
    settings,
    survey,
    grant,
    programs,
    ours: python?.folder,
    view,
    mise,
  });
  const tmp = script.keepsTmp ? makeKeptTmp() : undefined;
  const options = [...ISOLATION, ...(grant.network ? ['--share-net'] : []), ...mounts.options(tmp), '--chdir', root];
  const env = { ...rights.env, ...uv?.env, TMPDIR: '/tmp' };
  return {
    ...rights,
    command: bubblewrap.path,
    args: [...options, '--', ...(script.instead ?? [path, ...args])],
    cwd: root,
    env,
    mounts,
    tmp,
  };
}

/** Whether a hook's sandbox depends on the project that it runs for. */
export function isShownProject(settings: ConfinementSettings, hook: string): boolean {
  const { level, grant } = confinementOf(settings, hook, false);
  return level === 'full' && grant.project !== undefined;
}

/** In a scratch copy a hook has no grant, and its own level counts only if that is the stricter one. */
export function confinementOf(
  settings: ConfinementSettings,
  hook: string | undefined,
  isScratch: boolean,
): { level: Level; grant: Grant } {
  const grant = hook ? grantOf(settings, hook) : {};
  const level = grant.confine ?? settings.confine;
  if (!isScratch) return { level, grant };
  return { level: LEVELS.indexOf(level) > LEVELS.indexOf(settings.confine) ? level : settings.confine, grant: {} };
}

function makeDataFolder(root: string): void {
  try {
    if (!lstatOf(join(root, DATA_FOLDER))) mkdirSync(join(root, DATA_FOLDER));
  } catch {
    // In a workspace that is read-only, hooks run with no folder to write in.
  }
}
