/** What a name says about a file: that it is a secret, or something that an editor has left. The lists are ignore patterns. */

import ignore from 'ignore';

export const words = (text: string): string[] => text.trim().split(/\s+/);

export const SECRETS = words(`
  .env .env.* *.env .envrc !.env.example !.env.sample !.env.template !example.env .dev.vars
  id_rsa* id_dsa* id_ecdsa* id_ed25519* *_rsa *_ed25519 !id_*.pub
  *.pem *.key *.p8 *.p12 *.pfx *.jks *.keystore *.ppk *.kdbx *.tfstate *.tfstate.backup
  .ssh/ .aws/ .azure/ .gnupg/ .kube/ .docker/ .secrets/ .secrets
  .netrc .npmrc .pypirc .pgpass .htpasswd .git-credentials .vault-token kubeconfig
  auth.json token.json credentials.json .credentials.json client_secret*.json service[-_]account*.json
  secrets.json secrets.yaml secrets.yml secrets.toml
`);

/** What editors write beside a file while it is open or being saved. Nobody wants these in the history. */
export const EDITORS_FILES = words(`
  *~ \\#*# .#* ~$* *.swp .*.sw[a-p] *.kate-swp *.crswap *.vsctmp *___jb_tmp___ *___jb_old___ .goutputstream-*
`);

/** Other versions of a file, from an editor, a merge, a sync or a person. They may hold someone's work. Vim makes 4913. */
const OTHER_VERSIONS = words(`
  *.bak *.bak[0-9]* *.bak.[0-9]* *.bck *.orig *.rej *.save *.save.[0-9]* *.sw[m-o] *.tmp *.tmp.[0-9]* *.*.old *.*.backup 4913
  *_BACKUP_[0-9]* *_BASE_[0-9]* *_LOCAL_[0-9]* *_REMOTE_[0-9]* *.sync-conflict-* *conflicted?copy*
`);

const COPY_WORD = '(?:bak|backup|bck|bkp?|copy|old|orig|original|prev|previous|saved?|te?mp|new)';

/** How a copy's name is made from the original's. Taking one of these away leads a step back toward that. */
const COPY_MARKS = [
  /^(?:\.?#|~\$|copy of )|(?:#|\.un~|\.?~[^~]*~?|___jb_\w+___)$/gi,
  /\.(?:sw[a-p]|kate-swp|crswap|vsctmp|rej|gz|bz2|xz|zst)$/,
  // As in auth.json.bak2 and auth.json.2026-01-31.
  new RegExp(`(?:[ ._-]+${COPY_WORD}\\d*|[ ._-]\\d[\\dTZ:]*)$`, 'i'),
  // As in "auth (1).json", "auth copy 2.json" and auth.old.json.
  new RegExp(
    `(?: ?\\([^()]*\\)| \\d+|[ ._-]+${COPY_WORD}\\d*|\\.sync-conflict-[\\w-]+|_(?:BACKUP|BASE|LOCAL|REMOTE)_\\d+)(?=(?:\\.\\w+)?$)`,
    'i',
  ),
  // Vim and Kate hide their copy of a file behind a dot.
  /^\.(?=.*\.(?:sw[a-p]|kate-swp|un~)$)/,
];

const matchesSecret = matcherOf(SECRETS);

/** Whether a file is a secret, a copy of one, or lies in a folder that is. The path of a folder ends with a slash. */
export function isSecret(path: string): boolean {
  return path.split(/(?<=\/)/).some((name) => {
    const slash = name.endsWith('/') ? '/' : '';
    return originalsOf(slash ? name.slice(0, -1) : name).some((original) => matchesSecret(original + slash));
  });
}

/** Whether only a copy's name, which no pattern of `SECRETS` matches, makes a path a secret. */
export function isCopyOfSecret(path: string): boolean {
  return isSecret(path) && !matchesSecret(path);
}

/** Whether a bare name is that of a temporary file or a backup, and so of no hook, prompt or job. */
export const isLeftover = matcherOf([...EDITORS_FILES, ...OTHER_VERSIONS]);

/** A name has few marks. The limit is for one that was made to have many. */
const MOST_ORIGINALS = 50;

/** The name itself, and each name that it could be a copy of. */
function originalsOf(name: string): string[] {
  const names = new Set([name]);
  for (const each of names) {
    if (names.size < MOST_ORIGINALS) for (const mark of COPY_MARKS) names.add(each.replace(mark, ''));
  }
  return [...names].filter(Boolean);
}

const MOST_REMEMBERED = 10_000;

/** Tests names as git would. The library remembers every name, so it is started anew now and then. */
export function matcherOf(patterns: string[]): (name: string) => boolean {
  let matcher: ignore.Ignore | undefined;
  let asked = 0;
  return (name) => {
    if (!matcher || ++asked % MOST_REMEMBERED === 0)
      matcher = ignore({ ignorecase: false, allowRelativePaths: true }).add(patterns);
    return name !== '' && matcher.ignores(name);
  };
}
