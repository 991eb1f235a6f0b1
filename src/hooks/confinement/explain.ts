/** A confined hook fails with the errors of its own language. This finds those that confinement explains. */

import { homedir } from 'node:os';
import { dirname, relative, resolve } from 'node:path';
import { statOf } from '../../support/files.js';
import { DATA_FOLDER } from '../../workspace/data-folders.js';
import { SETTINGS_FILE } from '../../workspace/locate.js';
import type { Grant } from '../../workspace/settings/grants.js';
import { readScript } from '../source/source-names.js';
import { readDotEnv } from './environment.js';
import type { Launch, Script } from './launch.js';
import type { Mounts } from './mounts.js';
import { isWithin, topName, trace } from './paths.js';
import type { Project } from './project.js';

const NO_NETWORK =
  /Network is unreachable|name resolution|resolve (host|proxy)|Name or service not known|Connection refused|(Failed|Unable|Couldn't|Could not) (to )?connect|fetch failed|getaddrinfo|\bE(NETUNREACH|CONNREFUSED|AI_AGAIN|NOTFOUND)\b|ConnectionRefused/i;
const READ_ONLY = /Read-only file system|\bEROFS\b|\bEBUSY\b|Device or resource busy/i;
const NOT_THERE =
  /No such file|Directory nonexistent|not found|Permission denied|cannot open|can't cd|Cannot find module|\bE(NOENT|ACCES)\b/i;

/** Code that calls a server. */
const USES_NETWORK =
  /\b(curl|wget|urlopen|urllib\.request|http\.client|requests|httpx|aiohttp|smtplib|imaplib|axios|Net::HTTP)\b|\bfetch\(|\bhttps?\.(get|request)\(/;
/** Errors that no missing variable causes. */
const OWN_FAULT = /\b(Syntax|Indentation|Name|Reference|Import|ModuleNotFound)Error\b|syntax error|: it timed out/;
const LIKE_A_SETTING = /TOKEN|KEY|SECRET|PASS|AUTH|URL|HOST|USER/;
const UV_IS_OFFLINE = 'has only the packages that uv has cached, until the owner runs the script once by hand';

/** Only so much of the end of what a hook printed is searched. */
const SEARCHED = 4000;

interface Obstacle {
  /** This completes "it ...". */
  fact: string;
  /** What would lift the obstacle. */
  grant?: Grant;
  /** Little speaks for this obstacle as the cause. It is named, and does not excuse the failure. */
  isGuess?: boolean;
}

export interface Explained {
  text: string;
  /** What the hook lacks, if that explains its error. */
  missingGrant?: Grant;
}

/** What to add to the error of a hook or test that printed this, if confinement may be the cause. */
export function explainConfinement(
  { launch, script, copyOf }: { launch: Launch; script: Script; copyOf?: string },
  printed: string,
): Explained | undefined {
  const { level, grant, mounts, cwd } = launch;
  if (level === 'none') return undefined;
  const text = printed.slice(-SEARCHED);
  const source = readScript(script.path);
  const isOffline = NO_NETWORK.test(text) || (/exited with code [67]\b/.test(text) && /\bcurl\b/.test(source));
  const obstacles: Obstacle[] = [
    ...(mounts ? blockedPaths(mounts, text, script.project) : []),
    ...(mounts && /network (was|is) disabled|connectivity is disabled/i.test(text) ? [{ fact: UV_IS_OFFLINE }] : []),
    ...withheldVariables(launch, copyOf ?? cwd, text, source),
  ];
  // A hook that stops at a missing token would stop at the network next, so both are named at once.
  const needsNetwork = isOffline || (obstacles.some((each) => each.grant?.env) && USES_NETWORK.test(source));
  if (mounts && !grant.network && needsNetwork)
    obstacles.unshift({ fact: 'has no network', grant: { network: true }, isGuess: !isOffline });
  if (obstacles.length === 0) return undefined;
  const facts = [...new Set(obstacles.map(({ fact }) => fact))].join(', and ');
  const explanation = `It is confined ("confine": "${level}"), so it ${facts}.`;
  const wanted = obstacles.flatMap((obstacle) => obstacle.grant ?? []);
  if (wanted.length === 0) return { text: explanation };
  const withoutGrant = `${explanation} Tests, cases and rehearsals get no grant, so it must do without there.`;
  if (!script.hook) return { text: withoutGrant };
  const missing = wanted.reduce(withGrant, {});
  if (copyOf) return { text: `${withoutGrant} For real use, give evolve_hook_write "grants": ${spaced(missing)}` };
  const request = spaced({ hook: script.hook, grants: missing });
  const entry = spaced({ [script.hook]: withGrant(grant, missing) });
  return {
    text: `${explanation} The agent can ask for that with evolve_hook_write ${request}. The owner can allow that in ${SETTINGS_FILE}: "hook_grants": ${entry}`,
    missingGrant: obstacles.some((each) => each.grant && !each.isGuess) ? missing : undefined,
  };
}

const spaced = (value: object): string => JSON.stringify(value, null, 1).replace(/\n\s*/g, ' ');

function withGrant(grant: Grant, more: Grant): Grant {
  const lists = (['env', 'read', 'write'] as const).flatMap((key) =>
    more[key] ? [[key, [...new Set([...(grant[key] ?? []), ...more[key]])]]] : [],
  );
  const project = grant.project === 'write' && { project: grant.project };
  return { ...grant, ...more, ...project, ...Object.fromEntries(lists) };
}

/** A missing variable is often not named in the error, so one that the source reads counts too. */
function withheldVariables({ env, grant }: Launch, workspace: string, text: string, source: string): Obstacle[] {
  const isWithheld = (name: string): boolean => /^[A-Z]\w{2,}$/.test(name) && env[name] === undefined;
  const inFile = readDotEnv(workspace);
  const existing = new Set([...Object.keys(process.env), ...inFile.keys()]);
  const read = [...source.matchAll(/(?:\$\{?|\benv\w*(?:\.get\(|[.[(])["']?|getenv\(["'])(\w+)/gi)].map(
    ([, name = '']) => name,
  );
  const named = text.split(/\W+/).filter((name) => existing.has(name));
  const missed = [...text.matchAll(/KeyError: '([A-Z\d_]+)'|(\w+): (?:unbound variable|parameter not set)/g)].map(
    ([, a, b]) => a ?? b ?? '',
  );
  const candidates = [...named, ...missed, ...read.filter((name) => existing.has(name))];
  const names = [...new Set(candidates)].filter(isWithheld).slice(0, 5);
  const isLikely = (name: string): boolean =>
    missed.includes(name)
      ? existing.has(name) || read.includes(name)
      : !OWN_FAULT.test(text) && (inFile.has(name) || LIKE_A_SETTING.test(name));
  if (names.length === 0) return [];
  const unset = names.filter((name) => grant.env?.includes(name));
  const fact = `does not get ${names.join(' or ')}${unset.length > 0 ? ` (${unset.join(', ')}: granted, but not set in .env)` : ''}`;
  return [{ fact, grant: { env: names }, isGuess: !names.some(isLikely) }];
}

function blockedPaths(mounts: Mounts, text: string, project?: Project): Obstacle[] {
  const isGitBlind = /not a git repository/i.test(text) && !mounts.view;
  if (isGitBlind && project) return [{ fact: "can't read the session's repository", grant: { project: 'read' } }];
  if (isGitBlind) return [{ fact: "can't read .git", grant: { read: ['.git'] } }];
  const lines = text.split('\n').slice(-40);
  const obstacles = lines.flatMap((line) => {
    const isWrite = READ_ONLY.test(line);
    if (!isWrite && !NOT_THERE.test(line)) return [];
    const words = [...line.matchAll(/['‘"`]([^'’"`]+)['’"`]|[^\s'‘’"`:,]*[/.][^\s'‘’"`:,]+/g)];
    const paths = words.map(([word, quoted]) => placeOf(mounts, quoted ?? word));
    const isCreation = /cannot create|nonexistent/i.test(line);
    // A shell puts the script's own path first, so the last path of a line is the one at fault.
    const path = paths.at(-1) ?? mounts.root;
    const isInProject = (each: string): boolean =>
      project !== undefined && isWithin(project.root, each) && !isWithin(mounts.root, each);
    if (isWrite) return isInProject(path) ? readOnlyInProject(mounts, path) : readOnly(mounts, path);
    return paths.flatMap((each) => (isInProject(each) ? unseenInProject : unseen)(mounts, each, isCreation) ?? []);
  });
  return obstacles.slice(0, 3);
}

/** A hook that is shown a project has most likely gone there, so a relative path is the workspace's only if it exists there alone. */
function placeOf({ root, view }: Mounts, path: string): string {
  const inWorkspace = resolve(root, path);
  const inProject = resolve(view?.project.root ?? root, path);
  return trace(statOf(inWorkspace) && !statOf(inProject) ? inWorkspace : inProject).real;
}

function readOnlyInProject({ view }: Mounts, path: string): Obstacle {
  const isKept = view?.access === 'write' || path.split('/').some((name) => name === '.git');
  return isKept
    ? { fact: `can't change ${shortPath(path)}, which no grant opens` }
    : { fact: "can't write in the session's project", grant: { project: 'write' } };
}

function unseenInProject(mounts: Mounts, path: string, isCreation: boolean): Obstacle | undefined {
  const secret = mounts.accessTo(path) === 'hidden' && mounts.view?.hidden.find((each) => isWithin(each, path));
  if (secret) return { fact: `can't read the secret ${shortPath(secret)}`, grant: { read: [shortPath(secret)] } };
  const wanted = mounts.view ? undefined : unseen(mounts, path, isCreation)?.grant;
  return wanted && { fact: "can't see the session's project", grant: { project: wanted.write ? 'write' : 'read' } };
}

function readOnly(mounts: Mounts, path: string): Obstacle {
  const { root, survey } = mounts;
  if (!isWithin(root, path)) {
    const isShared = [homedir(), '/'].includes(dirname(path));
    const granted = shortPath(statOf(path)?.isDirectory() || isShared ? path : dirname(path));
    return {
      fact: `can't write ${shortPath(path)} (${DATA_FOLDER}/ is there for its files)`,
      grant: { write: [granted] },
    };
  }
  const top = topName(root, path) ?? '';
  const reason = survey.notData.get(top);
  if (reason)
    return { fact: `can't write in ${top}/, because ${reason} (${DATA_FOLDER}/ is for data)`, grant: { write: [top] } };
  return { fact: `can write in the workspace only under ${[...new Set([DATA_FOLDER, ...survey.data])].join('/, ')}/` };
}

function unseen(mounts: Mounts, path: string, isCreation: boolean): Obstacle | undefined {
  const access = mounts.accessTo(path);
  if (access === 'read' || access === 'write' || /^\/(dev|proc)\//.test(path)) return undefined;
  const secret = access === 'hidden' && mounts.survey.hidden.find((each) => isWithin(each, path));
  if (secret) {
    const name = relative(mounts.root, secret);
    const hint = name === '.env' ? ' (an "env" grant passes single variables from it)' : '';
    return { fact: `can't read ${name}${hint}`, grant: hint ? undefined : { read: [name] } };
  }
  if (statOf(path) && !isCreation) return { fact: `can't see ${shortPath(path)}`, grant: { read: [shortPath(path)] } };
  // A new file in a folder that is out of sight can't be made, and the error says that the folder is missing.
  const folder = dirname(path);
  const isOwnFolder = ['/', '/tmp', homedir()].includes(folder);
  if (isOwnFolder || !statOf(folder)) return undefined;
  return { fact: `can't see ${shortPath(folder)}`, grant: { write: [shortPath(folder)] } };
}

function shortPath(path: string): string {
  return isWithin(homedir(), path) && homedir() !== '/' ? `~${path.slice(homedir().length)}` : path;
}
