/** Says in the owner's words what a hook may do with a grant, and what about that is dangerous. */

import { homedir } from 'node:os';
import { basename, delimiter, isAbsolute, relative } from 'node:path';
import { grantedVariables } from '../../../hooks/confinement/environment.js';
import { grantedPath, isWithin, lstatOf, topName, trace } from '../../../hooks/confinement/paths.js';
import { isSecret } from '../../../support/file-names.js';
import { writeDuration } from '../../../support/spellings/duration.js';
import type { Proposal } from '../../../workspace/records/proposals.js';
import type { Grant } from '../../../workspace/settings/grants.js';
import { grantOf, hasGrants } from '../../../workspace/settings/grants.js';
import type { Workspace } from '../../../workspace/workspace.js';
import { joinGrants, lackingFrom } from './asked-grant.js';

const PROVIDER_KEY =
  /^(ANTHROPIC|CLAUDE|OPENAI|OPENROUTER|OPENCODE|GEMINI|GOOGLE|AZURE|AWS|GROQ|MISTRAL|DEEPSEEK|XAI|TOGETHER|FIREWORKS|CEREBRAS|COHERE|PERPLEXITY|MOONSHOT|ZHIPU|MINIMAX|DASHSCOPE|NVIDIA|HF|GITHUB|GH|GITLAB|CLOUDFLARE|AI_GATEWAY)_.*(KEY|TOKEN|SECRET|PASSWORD|CREDENTIALS|CONTENT)/i;
/** Programs and their settings live here, so what is written here may run later with the owner's rights. */
const SYSTEM = /^\/(etc|usr|bin|sbin|lib\w*|opt|var|run|boot|proc|sys|dev)(\/|$)/;

/** What the hook of a proposal would be allowed in all. This is empty if it neither has nor asks for a grant. */
export function describeProposedRights(
  workspace: Workspace,
  { file, grants, imports = {}, removes }: Proposal,
): { rights?: string; wide?: string[]; remarks?: string[] } {
  const { root, settings } = workspace;
  const hook = basename(file);
  if (!file.startsWith('hooks/') || removes || !(grants || hasGrants(settings, hook))) return {};
  const held = grantOf(settings, hook);
  const grant = joinGrants(held, grants);
  const added = grants && lackingFrom(held, grants);
  const others = Object.keys(imports).map((name) => `hooks/${name}`);
  return {
    rights: describeRights(hook, grant),
    wide: [
      ...findWideRights(root, grant),
      ...(others.length > 0 ? [`Code from ${all(others)} may run with this grant too.`] : []),
    ],
    remarks: [
      ...(added && hasGrants(settings, hook)
        ? [`Of that, it is new that it may ${listRights(joinGrants({}, added))}.`]
        : []),
      ...(grants ? remarksOnGrant(workspace, grant) : ['Its name has that grant already.']),
    ],
  };
}

/** Such as "shop.py may use the network, and read SHOP_TOKEN". */
export function describeRights(hook: string, grant: Grant): string {
  return `${hook} may ${listRights(grant)}`;
}

/** Completes "it may ...". */
export function listRights(grant: Grant): string {
  const { confine, permissions, network, env = [], read = [], write = [], project, agents = [], timeout } = grant;
  const agentsInWords = agents.includes('*')
    ? 'every agent'
    : `the agent${agents.length > 1 ? 's' : ''} ${all(agents)}`;
  const rights = [
    confine === 'none' && 'run with no confinement',
    confine === 'environment' && 'run with no sandbox',
    permissions && 'allow a tool call for which opencode would ask you',
    network && 'use the network',
    env.length > 0 && `read ${all(env)}`,
    read.length > 0 && `read the files in ${all(read)}`,
    write.length > 0 && `change the files in ${all(write)}`,
    project && `${project === 'write' ? 'change' : 'read'} the files of the project that a session works in`,
    agents.length > 0 && `see and steer the sessions of ${agentsInWords}`,
    timeout && `run for up to ${writeDuration(timeout)}`,
  ].filter((right) => typeof right === 'string');
  return rights.length > 1
    ? `${rights.slice(0, -1).join(', ')}, and ${rights.at(-1)}`
    : (rights[0] ?? 'do nothing more');
}

/** A sentence for each part of a grant that is wide. */
function findWideRights(root: string, grant: Grant): string[] {
  const { confine, permissions, network, env = [], read = [], write = [], project, agents = [] } = grant;
  const exposed = [...env, ...read, ...write, project && 'your projects', agents.length > 0 && 'what those agents see'];
  const secrets = exposed.filter((each) => typeof each === 'string');
  return [
    confine === 'none' && 'It has all your files, your variables and the network.',
    permissions && 'It can say yes in your place.',
    ...env.map(
      (name) => PROVIDER_KEY.test(name) && `${name} is a provider's key. Whoever has it can act and spend as you.`,
    ),
    ...read.map((path) => describeWidePath(root, path, false)),
    ...write.map((path) => describeWidePath(root, path, true)),
    project === 'write' && 'It can change the code of any project in which it runs.',
    agents.length > 0 && 'It reads those conversations, and can change the commands of an agent that has a shell.',
    network && secrets.length > 0 && `With the network, it could send ${all(secrets)} to anyone.`,
  ].filter((sentence) => typeof sentence === 'string');
}

/** A path is judged by where it leads, however it is spelt. */
function describeWidePath(root: string, given: string, isWrite: boolean): string | undefined {
  const written = grantedPath(root, given);
  const [path, home, workspace] = [written, homedir(), root].map((each) => trace(each).real) as [
    string,
    string,
    string,
  ];
  const inHome = topName(home, path) ?? '';
  const isOnPath = (process.env.PATH ?? '')
    .split(delimiter)
    .some((folder) => isAbsolute(folder) && isWithin(path, trace(folder).real));
  const kinds: Array<[isSo: boolean, what: string]> = [
    [path === '/', 'is the whole disk'],
    [path === home, 'is your whole home folder'],
    [isWithin(path, home), 'holds your whole home folder'],
    [isSecret(relative('/', path)) || isSecret(`${relative('/', path)}/`), 'is a secret'],
    [isWithin(path, workspace), 'holds this whole workspace'],
    [path.split('/').includes('.git'), "holds a repository's whole history, and programs that git runs"],
    [isWithin(workspace, path) && topName(workspace, path) === 'state', 'holds your conversations'],
    [isWrite && isOnPath, 'holds programs that you run'],
    [
      !isWithin(workspace, path) && /^(\.|Library$)/.test(inHome),
      'is where programs keep their settings and your logins',
    ],
    [SYSTEM.test(path) && !isWithin(home, path) && !isWithin(workspace, path), 'belongs to the system'],
    [isWrite && isWithin(workspace, path), 'is in this workspace, where it may hold code that runs later'],
  ];
  const what = kinds.find(([isSo]) => isSo)?.[1];
  const isLink = lstatOf(written)?.isSymbolicLink() || given.split('/').includes('..');
  if (what) return `${given}${isLink ? `, which leads to ${path},` : ''} ${what}.`;
  return isLink ? `${given} leads to ${path}.` : undefined;
}

/** What the owner should know of a grant beside its rights: where it changes less than it seems to. */
function remarksOnGrant({ root, settings }: Workspace, grant: Grant): string[] {
  const level = grant.confine ?? settings.confine;
  const given = grantedVariables(root, grant);
  const unset = (grant.env ?? []).filter((name) => given[name] === undefined);
  return [
    level !== 'full' && `"confine" is "${level}", so it can reach the network and your files in any case.`,
    unset.length > 0 && `Set ${all(unset)} in the workspace's .env, unless opencode's environment has that.`,
  ].filter((remark) => typeof remark === 'string');
}

const all = (items: string[]): string => new Intl.ListFormat('en-GB').format(items);
