/** Some ready-made hooks were once copied into a workspace as Python files. Such a copy still runs, and `add` replaces it. */

import { lstatSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { hashOf, writeAtomically } from '../../support/files.js';
import { casesFileOf } from '../../workspace/editable/cases.js';
import { hookPath } from '../../workspace/editable/find-hooks.js';
import { Deliveries } from '../../workspace/inbox/deliveries.js';
import type { Workspace } from '../../workspace/workspace.js';
import { renameInSettings } from './add-grant.js';

const DELIVERY_CASES = '41907b91f031b9720ea570ce153bdd268ef9398386dd9d2fa853224fbbec14cc';

/** For each hook, the files that were released, with their SHA-256. */
const RELEASED: Record<string, Record<string, string>> = {
  web: {
    'hooks/web.py': '518b3eb1f0b66aa949af8c4538dc0e7869bf6303329934124eead695ad3ce58a',
    'tests/web_test.py': 'dfaf297f6beba7297d36a13cf478a22c1a4fc08c5e6d2341914baff39808ee16',
  },
  ntfy: {
    'hooks/ntfy.py': 'ee6c90825e9ab99e882c53caf7df637c07a0628b71c6aa1d9c0a0da6e63c667b',
    'tests/ntfy.py.cases.jsonc': DELIVERY_CASES,
  },
  webhook: {
    'hooks/webhook.py': '44f0d1ce0ccdbfbbab3b926e606e1f0d0f722fc8588795e4f9ce7fbcde28658a',
    'tests/webhook.py.cases.jsonc': DELIVERY_CASES,
  },
  'claude-code': {
    'hooks/claude-code.py': '32ba15ab8ce5017be01cad36ff822a8801cd0f5552ba247e53f62b4468e24212',
    'tests/claude-code.py.cases.jsonc': '6cc9601080f748b78fe0dd8f3cc50c094429159e78d4e590b5be7b3ae2c30f77',
  },
};

export interface PythonCopy {
  name: string;
  /** Its filename in `hooks/`. */
  file: string;
  isChanged: boolean;
}

/** The Python copies in a workspace, and any other files that have their names. */
export function findPythonCopies(root: string): PythonCopy[] {
  return Object.keys(RELEASED)
    .map((name) => ({ name, file: `${name}.py` }))
    .filter(({ file }) => isPresent(hookPath(root, file)))
    .map(({ name, file }) => ({ name, file, isChanged: !isAsReleased(root, name, `hooks/${file}`) }));
}

/** Gives the filename of the launcher that has taken a Python copy's place, and any other filename as it is. */
export function currentNameOf(root: string, file: string): string {
  const name = file.replace(/\.py$/, '');
  const isReplaced = Object.hasOwn(RELEASED, name) && !isPresent(hookPath(root, file));
  return isReplaced && isPresent(hookPath(root, name)) ? name : file;
}

/**
 * Puts a launcher in a copy's place, with all that goes by the filename. If this is cut short, a second call finishes it.
 * Gives the files that came with the copy and are left in the workspace, since the owner has changed them.
 */
export function replacePythonCopy(
  workspace: Workspace,
  { name, file }: PythonCopy,
  launcher: Buffer,
): Promise<string[]> {
  const { root, locks, inbox } = workspace;
  // While this lock is held, no running opencode delivers under either name.
  return locks.holding('delivery', async () => {
    await renameInSettings(root, file, name);
    await new Deliveries(inbox.file).handOver(file, name);

    const [cases, newCases] = [casesFileOf(file), casesFileOf(name)];
    const others = [...new Set([...Object.keys(RELEASED[name] ?? {}), cases])].filter(
      (each) => each !== `hooks/${file}`,
    );
    const areOwnersCases = isPresent(join(root, cases)) && !isAsReleased(root, name, cases);
    if (areOwnersCases && !isPresent(join(root, newCases))) renameSync(join(root, cases), join(root, newCases));

    // The launcher comes first, so that there is no moment without a guard.
    await writeAtomically(hookPath(root, name), launcher, 0o755);
    rmSync(hookPath(root, file));

    for (const other of others.filter((each) => isAsReleased(root, name, each))) rmSync(join(root, other));
    return others.filter((other) => isPresent(join(root, other)));
  });
}

/** Where the owner has moved a changed copy away, the reports that waited for it go to the launcher. */
export async function takeOverReports({ inbox }: Workspace, name: string): Promise<void> {
  if (Object.hasOwn(RELEASED, name)) await new Deliveries(inbox.file).handOver(`${name}.py`, name);
}

/** A link does not count, since others may be able to change the file that it leads to. */
function isAsReleased(root: string, name: string, file: string): boolean {
  const path = join(root, file);
  const isFile = lstatSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
  return isFile && hashOf(readFileSync(path)) === RELEASED[name]?.[file];
}

export const isPresent = (path: string): boolean => lstatSync(path, { throwIfNoEntry: false }) !== undefined;
