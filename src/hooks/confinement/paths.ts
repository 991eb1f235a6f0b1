import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { homedir } from 'node:os';
import { dirname, isAbsolute, resolve } from 'node:path';
import { readLimited, statOf } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { decodeText } from '../../support/text.js';

const MOST_LINKS = 40;

export interface Trace {
  /** The path with every link resolved. It need not exist. */
  real: string;
  /** The links on the way, each at its real place. */
  links: Array<{ path: string; target: string }>;
}

/** Resolves an absolute path as the system does, and keeps the links that a sandbox must have too. */
export function trace(path: string): Trace {
  const links: Trace['links'] = [];
  const names = path.split('/');
  let real = '/';
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    if (name === '' || name === '.') continue;
    const next = name === '..' ? dirname(real) : `${real === '/' ? '' : real}/${name}`;
    const target = links.length < MOST_LINKS ? targetOf(next) : undefined;
    if (target === undefined) real = next;
    else {
      links.push({ path: next, target });
      names.unshift(...target.split('/'));
      if (isAbsolute(target)) real = '/';
    }
  }
  return { real, links };
}

function targetOf(path: string): string | undefined {
  try {
    return lstatOf(path)?.isSymbolicLink() ? readlinkSync(path) : undefined;
  } catch {
    return undefined;
  }
}

export function lstatOf(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}

/** Whether `path` is `folder` or lies in it. */
export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder === '/' ? '/' : `${folder}/`);
}

/** The folders above a path, the nearest first. */
export function ancestorsOf(path: string): string[] {
  return path === '/' ? [] : [dirname(path), ...ancestorsOf(dirname(path))];
}

/** Whether a folder belongs to the whole system, and so is never a toolchain or a project. */
export function isTooWide(path: string): boolean {
  return /^\/(etc|tmp|var|var\/tmp|var\/run|run|run\/user(\/\d+)?|mnt|media|srv|(proc|sys|dev)(\/.*)?)?$/.test(path);
}

/** The name of the entry of `folder` in which `path` lies. */
export function topName(folder: string, path: string): string | undefined {
  return isWithin(folder, path) ? path.slice(folder.length).split('/')[1] : undefined;
}

/** A path of a grant, which may start with `~` or be relative to the workspace. */
export function grantedPath(root: string, path: string): string {
  return resolve(
    root,
    path.replace(/^(~|\$HOME)(?=$|\/)/, () => homedir()),
  );
}

/** The text of a file of settings. It is empty if there is no such file. */
export function readSmallFile(path: string): string {
  try {
    return statOf(path)?.isFile() ? decodeText(readLimited(path, limits.settingsFile)).text : '';
  } catch {
    return '';
  }
}
