/** Works out what a hook with the grant `project` may not see there, and what it may not change. */

import { homedir } from 'node:os';
import { basename, dirname, join, resolve } from 'node:path';
import { namesIn, statOf } from '../../support/files.js';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';
import { listFolder, PACKAGES } from './listings.js';
import { grantedPath, isWithin, readSmallFile, trace } from './paths.js';
import type { Project } from './project.js';

export interface ProjectSurvey {
  /** The real paths of secrets. */
  secrets: string[];
  /** The folders that can't be listed, and so may hold anything. */
  closed: string[];
  /** The entries whose names tell opencode or git to heed them, such as `.opencode`. */
  heeded: string[];
  /** The links in those entries. */
  heededLinks: string[];
}

/** `workspace` is a real path. It has a survey of its own, so it is left out if it lies in the project. */
export async function surveyProject(root: string, workspace: string): Promise<ProjectSurvey> {
  const survey: ProjectSurvey = { secrets: [], closed: [], heeded: [], heededLinks: [] };

  async function walk(folder: string, isHeeded: boolean): Promise<void> {
    if (folder === workspace) return;
    const listing = await listFolder(folder);
    if (!listing) return void survey.closed.push(folder);
    for (const name of listing.heeded) survey.heeded.push(join(folder, name));
    for (const name of isHeeded ? listing.links : []) survey.heededLinks.push(join(folder, name));
    for (const name of listing.secrets) {
      const isEnvironment = statOf(join(folder, name, 'pyvenv.cfg'));
      if (!isEnvironment) survey.secrets.push(trace(join(folder, name)).real);
    }
    for (const name of listing.folders) {
      // Installed packages and git's objects are too many to walk, and hold none of the owner's secrets.
      if (name !== '.git' && !PACKAGES.includes(name))
        await walk(`${folder}/${name}`, isHeeded || listing.heeded.includes(name));
    }
  }
  await walk(root, false);
  return survey;
}

/** All that decides what runs later with the owner's rights. Some of these paths are missing, or lie outside the project. */
export function pathsThatDecide(project: Project, { heeded, heededLinks }: ProjectSurvey): string[] {
  const { XDG_CONFIG_HOME, OPENCODE_CONFIG_DIR, OPENCODE_CONFIG } = process.env;
  const config = XDG_CONFIG_HOME || join(homedir(), '.config');
  const ofTheUser = [join(config, 'opencode'), join(config, 'git'), OPENCODE_CONFIG_DIR, OPENCODE_CONFIG];
  // A session may also have been started inside such a folder.
  const isInside = !project.git && /\/\.(git|opencode|claude|evolve)(\/|$)/.test(project.root);
  return [
    ...heeded.map((path) => (basename(path) === 'HEAD' ? dirname(path) : path)),
    ...heededLinks,
    ...heeded.filter((path) => basename(path) === '.git').flatMap((path) => runByGit(dirname(path), path)),
    ...(project.git ? [...Object.values(project.git), ...runByGit(project.root, project.git.shared)] : []),
    join(PACKAGE_FOLDER, 'dist'),
    ...ofTheUser.flatMap((path) => (path ? resolve(path) : [])),
    ...(isInside ? [project.root] : []),
  ];
}

/** The hooks of a repository, which may be links, and the files that its config names as more config or as hooks. */
function runByGit(worktree: string, gitFolder: string): string[] {
  const named = (file: string, key: string): string[] =>
    [...readSmallFile(file).matchAll(new RegExp(`^\\s*${key}\\s*=\\s*"?(.+?)"?\\s*$`, 'gim'))].map(
      ([, path = '']) => path,
    );
  const config = join(gitFolder, 'config');
  const included = named(config, 'path').map((path) => grantedPath(gitFolder, path));
  const elsewhere = [config, ...included, join(homedir(), '.gitconfig')].flatMap((file) => named(file, 'hooksPath'));
  const folders = [join(gitFolder, 'hooks'), ...elsewhere.map((path) => grantedPath(worktree, path))];
  const hooksIn = (folder: string): string[] =>
    statOf(folder)?.isDirectory() && !isWithin(folder, worktree)
      ? namesIn(folder).flatMap((name) => (name.endsWith('.sample') ? [] : join(folder, name)))
      : [];
  return [...included, ...folders.flatMap((folder) => [folder, ...hooksIn(folder)])];
}
