import { join } from 'node:path';
import { readLimited } from '../../support/files.js';
import { limits } from '../../support/limits.js';
import { decodeText } from '../../support/text.js';
import type { Grant } from '../../workspace/settings/grants.js';

export type Environment = Record<string, string | undefined>;

/** These say who and where the user is, and where interpreters find their packages. */
const HARMLESS = new RegExp(
  `^(${[
    'PATH|HOME|USER|LOGNAME|SHELL|TERM|NO_COLOR|TMPDIR|TZ|LANG|LANGUAGE',
    'LC_(ALL|COLLATE|CTYPE|MESSAGES|MONETARY|NUMERIC|TIME)',
    'PYTHON(PATH|HOME|UTF8|IOENCODING|UNBUFFERED|DONTWRITEBYTECODE|USERBASE)|PYENV_(ROOT|VERSION)|VIRTUAL_ENV|CONDA_PREFIX',
    'UV_(PYTHON_INSTALL_DIR|CACHE_DIR)|NODE_PATH|NVM_DIR|VOLTA_HOME|BUN_INSTALL|ASDF_(DATA_)?DIR|RBENV_(ROOT|VERSION)',
    'MISE_((DATA|CONFIG|STATE)_DIR|GLOBAL_CONFIG_FILE|TRUSTED_CONFIG_PATHS|ENV)|(MISE|ASDF)_[A-Z]+_VERSION|XDG_(CONFIG|DATA|STATE)_HOME',
    'GEM_(HOME|PATH)|JAVA_HOME|LD_LIBRARY_PATH',
  ].join('|')})$`,
);

/** These name the certificates that a network needs. */
export const CERTIFICATES = [
  'SSL_CERT_FILE',
  'SSL_CERT_DIR',
  'REQUESTS_CA_BUNDLE',
  'CURL_CA_BUNDLE',
  'NODE_EXTRA_CA_CERTS',
];
const PROXIES = /^(https?|all|no)_proxy$/i;

/** The variables that a confined hook gets: the harmless ones, and those that it is granted. */
export function confinedEnvironment(root: string, grant: Grant): Environment {
  const isKept = (name: string): boolean =>
    HARMLESS.test(name) || Boolean(grant.network && (PROXIES.test(name) || CERTIFICATES.includes(name)));
  const kept = Object.keys(process.env).filter(isKept);
  return { ...Object.fromEntries(kept.map((name) => [name, process.env[name]])), ...grantedVariables(root, grant) };
}

/** The granted variables that are set, in this process or else in the workspace's `.env`. */
export function grantedVariables(root: string, { env: names = [] }: Grant): Environment {
  const fromFile = names.length > 0 ? readDotEnv(root) : undefined;
  const entries = names.map((name) => [name, process.env[name] ?? fromFile?.get(name)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

const ASSIGNMENT =
  /^[ \t]*(?:export[ \t]+)?([A-Za-z_]\w*)[ \t]*=[ \t]*(?:(?:"((?:\\.|[^"\\])*)"|'([^']*)')[ \t]*(?:#.*)?|(.*?)(?:(?<=[ \t"'])#.*)?)$/gm;

/** The variables in the workspace's `.env`. Nothing in a value is expanded. */
export function readDotEnv(root: string): Map<string, string> {
  try {
    const { text } = decodeText(readLimited(join(root, '.env'), limits.settingsFile));
    const unescaped = (value?: string) => value?.replace(/\\([n"\\])/g, (_, next) => (next === 'n' ? '\n' : next));
    const assignments = [...text.replace(/\r\n?/g, '\n').matchAll(ASSIGNMENT)];
    return new Map(
      assignments.map(([, name = '', double, single, bare = '']) => [
        name,
        unescaped(double) ?? single ?? bare.trimEnd(),
      ]),
    );
  } catch {
    return new Map();
  }
}
