/** Works out which parts of a workspace a confined hook may write, and which it may not see. */

import { join, parse, resolve } from 'node:path';
import { namesIn, statOf } from '../../support/files.js';
import { DATA_FOLDER, isFollowedLink, isNamedAsCode, isNeverData } from '../../workspace/data-folders.js';
import { findHookFiles, hookPath } from '../../workspace/editable/find-hooks.js';
import { STORE_FOLDER } from '../../workspace/locate.js';
import { type ConfinementSettings, hasGrants } from '../../workspace/settings/grants.js';
import { claimsToGuard, readScript } from '../source/source-names.js';
import { listFolder, PACKAGES } from './listings.js';
import { isWithin, topName, trace } from './paths.js';
import { interpreterOf, searchPaths } from './toolchains.js';

export interface Survey {
  /** The names of the top-level folders that hooks may write in. */
  data: string[];
  /** The other top-level folders that could be taken for data, each with the reason why it is not. */
  notData: Map<string, string>;
  /** The real paths of secrets, repositories and the plugin's own records. */
  hidden: string[];
  /** The links whose targets hooks may read. */
  followed: string[];
}

/** `root` must be a real path. */
export async function surveyWorkspace(root: string, settings: ConfinementSettings): Promise<Survey> {
  const hidden = new Set([STORE_FOLDER, '.git'].map((path) => trace(join(root, path)).real));
  const links: string[] = [];
  const notData = new Map<string, string>();
  const walked = new Set<string>();
  /** The names of the code files under each top-level folder, in a list for each subfolder. */
  const modules = new Map<string, string[][]>();

  /** `path` is relative to the workspace, and `folder` is where it really is. */
  async function walk(path: string, folder: string): Promise<void> {
    if (hidden.has(folder)) return;
    const listing = await listFolder(folder);
    const top = path.split('/', 1)[0] ?? '';
    const own = path.slice(path.lastIndexOf('/') + 1);
    const holdsPackages = listing?.isVirtualEnvironment || PACKAGES.includes(own);
    // A hook could open a closed folder again. It could also put code into packages under data/, which must stay writable.
    if (!listing || own === '.git' || (holdsPackages && path.startsWith(`${DATA_FOLDER}/`))) {
      hidden.add(folder);
      return;
    }
    if (holdsPackages && top !== DATA_FOLDER && !notData.has(top)) notData.set(top, `${path}/ holds packages`);
    if (listing.code.length > 0 && !modules.has(top)) modules.set(top, []);
    modules.get(top)?.push(listing.code);
    for (const name of listing.secrets) {
      const isBundled = name.endsWith('.pem') && /(^|\/)(node_modules|site-packages)\//.test(path);
      const isEnvironment = !path && statOf(join(folder, name, 'pyvenv.cfg'));
      // The target of a link that a hook may have made says nothing, and could be any file that the hook wants gone.
      const isOwners = !path || isNeverData(top);
      if (!isBundled && !isEnvironment) hidden.add(isOwners ? trace(join(folder, name)).real : join(folder, name));
    }
    for (const name of listing.links) {
      links.push(join(path, name));
      // What a followed link shows may hold secrets too.
      const target = isFollowedLink(join(path, name)) && !holdsPackages && trace(join(folder, name)).real;
      if (target && !walked.has(target) && !isWithin(root, target) && !isWithin(target, root)) {
        walked.add(target);
        await walk(join(path, name), target);
      }
    }
    // Installed packages are too many to walk, and hold none of the owner's secrets.
    const isSkipped = holdsPackages && path && (isNeverData(top) || top === 'env');
    for (const name of listing.folders) {
      if (!isSkipped || name.startsWith('@')) await walk(path ? `${path}/${name}` : name, `${folder}/${name}`);
    }
  }
  await walk('', root);

  const hooks = findHookFiles(root).map(({ file }) => file);
  const steering = [
    ...links.filter((path) => isSteering(path)).map((path) => [join(root, path), `${path} links into it`]),
    ...hooks.flatMap((file) => {
      const interpreter = interpreterOf(hookPath(root, file));
      return interpreter?.includes('/')
        ? [[resolve(root, interpreter), `it has the interpreter of hooks/${file}`]]
        : [];
    }),
    ...searchPaths(process.env).map((folder) => [folder, 'programs or modules are looked for in it']),
  ];
  for (const [path = '', reason = ''] of steering) {
    const { real, links: way } = trace(path);
    for (const step of [...way.map((link) => link.path), real]) notData.set(topName(root, step) ?? '', reason);
  }

  const realFolders = new Set((await listFolder(root))?.folders).add(DATA_FOLDER);
  const folders = namesIn(root).filter((name) => !isNeverData(name) && realFolders.has(name));
  const withCode = folders.filter((name) => name !== DATA_FOLDER && modules.has(name));
  for (const file of withCode.length > 0 ? hooks : []) {
    if (!hasGrants(settings, file) && !claimsToGuard(root, file)) continue;
    const words = new Set(readScript(hookPath(root, file)).split(/[^\w-]+/));
    for (const name of withCode.filter((each) => words.has(each))) {
      const isUsed = modules
        .get(name)
        ?.flat()
        .some((module) => module === '__init__.py' || words.has(parse(module).name));
      if (isUsed) notData.set(name, `hooks/${file} uses code in it`);
    }
  }
  for (const name of folders.filter(isNamedAsCode)) notData.set(name, 'its name says that it holds code');

  return {
    data: folders.filter((name) => !notData.has(name)),
    notData: new Map([...notData].filter(([name]) => !isNeverData(name) && realFolders.has(name))),
    hidden: [...hidden],
    followed: links.filter(isFollowedLink).map((path) => join(root, path)),
  };
}

/** Whether what a link points at may decide what runs. A top-level link that is only a shortcut to data does not. */
function isSteering(path: string): boolean {
  const [top = '', ...rest] = path.split('/');
  if (isNeverData(top) || isNamedAsCode(top)) return true;
  return rest.length === 0 && /^((AGENTS|CLAUDE)\.md|.*\.(jsonc?|toml|py|[cm]?[jt]s|sh))$/.test(top);
}
