import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { ifPresent } from '../../support/errors.js';
import { writeAtomically } from '../../support/files.js';
import { PACKAGE_FOLDER } from '../../support/package-folder.js';

export const PROTOCOL_PACKAGE = 'node_modules/opencode-evolve';

const DESCRIPTION = 'Written by `opencode-evolve init`, so that hooks can import opencode-evolve/protocol.';

/**
 * Lets a workspace's hooks import `opencode-evolve/protocol`, which a global install does not. It writes a package of
 * three small files that point at this install. A link would not do: each scratch copy takes along what links point at.
 * If the user has installed the real package there, that stays.
 */
export async function writeProtocolPackage(root: string): Promise<void> {
  const folder = join(root, PROTOCOL_PACKAGE);
  const manifest = ifPresent(() => readFileSync(join(folder, 'package.json'), 'utf8'));
  if (existsSync(folder) && !manifest?.includes(DESCRIPTION)) return;

  const { version, exports } = JSON.parse(readFileSync(join(PACKAGE_FOLDER, 'package.json'), 'utf8'));
  const target = join(PACKAGE_FOLDER, exports['./protocol']);
  const fields = { name: 'opencode-evolve', version, description: DESCRIPTION, type: 'module' };
  const files = {
    'package.json': JSON.stringify({ ...fields, exports: { './protocol': './protocol.js' } }, null, 2),
    'protocol.js': `export * from ${JSON.stringify(pathToFileURL(target).href)};`,
    'protocol.d.ts': `export * from ${JSON.stringify(target)};`,
  };
  for (const [name, text] of Object.entries(files)) await writeAtomically(join(folder, name), `${text}\n`);
}
