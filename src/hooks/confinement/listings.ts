import { accessSync, constants, readdirSync } from 'node:fs';
import { codeOf } from '../../support/errors.js';
import { isSecret } from '../../workspace/file-names.js';
import { signatureOf, statOf } from '../../workspace/files.js';

/** The names in one folder that matter to confinement. */
export interface Listing {
  folders: string[];
  links: string[];
  secrets: string[];
  /** The files with the extension of a script or a module. */
  code: string[];
  isVirtualEnvironment: boolean;
}

const CODE = /\.(py|[cm]?[jt]s|sh|bash|rb|pl|lua|php|so)$/;

/** File times are coarse, so a folder that changed this many milliseconds ago may change again with the same time. */
const SETTLED = 2000;
const MOST_KEPT = 100_000;

const kept = new Map<string, { signature: string; listing: Listing }>();

/** Lists a folder, which is read again only if it has changed. Gives `undefined` if it may not be read or entered. */
export function listFolder(folder: string): Listing | undefined {
  const stats = statOf(folder);
  const signature = signatureOf(stats);
  const known = kept.get(folder);
  if (known?.signature === signature) return known.listing;
  const listing = read(folder);
  if (kept.size >= MOST_KEPT) kept.clear();
  if (listing && stats && Date.now() - stats.ctimeMs > SETTLED) kept.set(folder, { signature, listing });
  return listing;
}

function read(folder: string): Listing | undefined {
  const listing: Listing = { folders: [], links: [], secrets: [], code: [], isVirtualEnvironment: false };
  try {
    accessSync(folder, constants.R_OK | constants.X_OK);
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      const { name } = entry;
      const isFile = entry.isFile();
      if (isSecret(isFile ? name : `${name}/`)) listing.secrets.push(name);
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
