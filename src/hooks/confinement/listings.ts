import { accessSync, constants, readdirSync } from 'node:fs';
import { setImmediate } from 'node:timers/promises';
import { codeOf } from '../../support/errors.js';
import { isSecret } from '../../support/file-names.js';
import { signatureOf, statOf } from '../../support/files.js';

/** The names in one folder that matter to confinement. */
export interface Listing {
  folders: string[];
  links: string[];
  secrets: string[];
  /** The files with the extension of a script or a module. */
  code: string[];
  /** The entries of any kind that tell opencode or git what to run. */
  heeded: string[];
  isVirtualEnvironment: boolean;
}

export const PACKAGES = ['node_modules', 'site-packages'];

/** opencode and git look for these in the folder where they start, and in those above it. */
export const HEEDED_NAME = /^(\.(git|husky|opencode|claude|evolve)|(opencode|tui)\.jsonc?)$/i;

const CODE = /\.(py|[cm]?[jt]s|sh|bash|rb|pl|lua|php|so)$/;

/** File times are coarse, so a folder that changed this many milliseconds ago may change again with the same time. */
const SETTLED = 2000;
const MOST_KEPT = 100_000;

/** Asynchronous reads are several times slower, so these are synchronous, and opencode gets a turn after so many steps. */
const STEPS_AT_ONCE = 250;

const kept = new Map<string, { signature: string; listing: Listing }>();
let steps = 0;

const isPauseDue = (): boolean => ++steps % STEPS_AT_ONCE === 0;

/** Lists a folder, which is read again only if it has changed. Gives `undefined` if it may not be read or entered. */
export async function listFolder(folder: string): Promise<Listing | undefined> {
  if (isPauseDue()) await setImmediate();
  const stats = statOf(folder);
  const signature = signatureOf(stats);
  const known = kept.get(folder);
  if (known?.signature === signature) return known.listing;
  const isSettled = stats && Date.now() - stats.ctimeMs > SETTLED;
  const listing = await read(folder);
  if (kept.size >= MOST_KEPT) kept.clear();
  if (listing && isSettled) kept.set(folder, { signature, listing });
  return listing;
}

async function read(folder: string): Promise<Listing | undefined> {
  const listing: Listing = { folders: [], links: [], secrets: [], code: [], heeded: [], isVirtualEnvironment: false };
  try {
    accessSync(folder, constants.R_OK | constants.X_OK);
    const entries = readdirSync(folder, { withFileTypes: true });
    // git takes a folder with a HEAD and refs for a repository, whatever it is called.
    const isRepository = (): boolean => entries.some(({ name }) => name === 'refs' || name === 'commondir');
    for (const entry of entries) {
      if (isPauseDue()) await setImmediate();
      const { name } = entry;
      if (HEEDED_NAME.test(name) || (name === 'HEAD' && isRepository())) listing.heeded.push(name);
      if (isSecret(entry.isFile() ? name : `${name}/`)) listing.secrets.push(name);
      else if (entry.isSymbolicLink()) listing.links.push(name);
      else if (entry.isDirectory()) listing.folders.push(name);
      else if (CODE.test(name)) listing.code.push(name);
      else if (name === 'pyvenv.cfg') listing.isVirtualEnvironment = true;
    }
    return listing;
  } catch (error) {
    return ['ENOENT', 'ENOTDIR'].includes(codeOf(error) ?? '') ? listing : undefined;
  }
}
