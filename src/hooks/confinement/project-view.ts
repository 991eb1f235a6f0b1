/** Decides what the grant `project` shows of a project. `Mounts` carries that out. */

import { homedir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { namesIn, statOf } from '../../support/files.js';
import type { Grant } from '../../workspace/settings/grants.js';
import { isWithin, lstatOf, readSmallFile, type Trace, trace } from './paths.js';
import type { Project } from './project.js';
import { gitConfigStandIn, indexStandIn, type StandIn } from './stand-ins.js';
import type { Survey } from './survey.js';
import { type ProjectSurvey, pathsThatDecide, surveyProject } from './survey-project.js';

export interface ProjectView {
  project: Project;
  access: 'read' | 'write';
  survey: ProjectSurvey;
  /** What git needs to read. It may lie outside the worktree. */
  forGit: string[];
  standIns: StandIn[];
  hidden: string[];
  /** What "write" does not open: paths that exist, paths that must stay missing, and links that must stay as they are. */
  kept: { existing: string[]; missing: string[]; links: Trace['links'] };
}

interface Surveyed {
  root: string;
  survey: Survey;
}

export async function viewProject(project: Project, granted: Grant['project'], workspace: Surveyed) {
  const { root, git } = project;
  const realWorkspace = trace(workspace.root).real;
  // In the workspace its own rules hold, and the grant only lets git read.
  const isOurs = isWithin(realWorkspace, root);
  const survey = await surveyProject(root, realWorkspace);
  const hidden = [...survey.secrets, ...survey.closed].filter((path) => isWithin(root, path));
  const hooks = namesIn(join(workspace.root, 'hooks')).map((name) => join(workspace.root, 'hooks', name));
  const deciding =
    granted === 'write' && !isOurs
      ? [...pathsThatDecide(project, survey), workspace.root, ...hooks, ...workspace.survey.followed].map(trace)
      : [];
  const access = deciding.length === 0 || deciding.some(({ real }) => isWithin(real, root)) ? 'read' : 'write';
  const isOpen = (path: string): boolean => isWithin(root, path) && !isWithin(realWorkspace, path);
  const targets = [...new Set(deciding.map(({ real }) => real))].filter((path) => isWithin(root, path));
  const nested = survey.heeded.filter((path) => basename(path) === '.git');
  const repositories = [...new Set([...(git ? [git.shared] : []), ...nested])];
  const standIns = await Promise.all([
    ...repositories.flatMap(configsOf).map((path) => gitConfigStandIn(workspace.root, path)),
    indexStandIn(workspace.root, project, isOurs ? workspace.survey.hidden : hidden),
  ]);
  return {
    project,
    access,
    survey,
    forGit: git ? [join(root, '.git'), git.shared, git.own, ...borrowedObjects(git.shared), usersIgnoreFile()] : [],
    standIns: standIns.filter((standIn) => standIn !== undefined),
    hidden,
    kept: {
      existing: targets.filter((path) => lstatOf(path) && (isOpen(path) || path === realWorkspace)),
      missing: targets.filter((path) => !lstatOf(path) && isOpen(path)),
      links: deciding.flatMap(({ links }) => links).filter(({ path }) => isOpen(path)),
    },
  } satisfies ProjectView;
}

/** The config of a repository, and those of its submodules. */
function configsOf(gitFolder: string): string[] {
  const within = (folder: string): string[] =>
    lstatOf(folder)?.isDirectory()
      ? namesIn(folder)
          .map((name) => join(folder, name))
          .flatMap((each) => (statOf(join(each, 'HEAD')) ? configsOf(each) : within(each)))
      : [];
  return [join(gitFolder, 'config'), ...within(join(gitFolder, 'modules'))];
}

/** A clone that was made with `--reference` or `--shared` reads another repository's objects. */
function borrowedObjects(gitFolder: string): string[] {
  const objects = join(gitFolder, 'objects');
  const lines = readSmallFile(join(objects, 'info/alternates')).split('\n');
  return lines.filter((line) => basename(line) === 'objects').map((line) => resolve(objects, line));
}

const usersIgnoreFile = (): string => join(homedir(), '.config/git/ignore');
