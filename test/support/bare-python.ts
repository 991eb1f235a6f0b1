import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { execaSync } from 'execa';
import { PACKAGE, PYTHON } from './scratch.js';

/**
 * Gives a Python with none of the machine's packages, from a virtual environment in `.cache/`. The tests start Python
 * thousands of times, and installed packages can make each start several times as slow.
 */
export function barePython() {
  const folder = join(PACKAGE, '.cache/python', createHash('sha256').update(PYTHON).digest('hex').slice(0, 8));
  const python = join(folder, 'bin/python3');
  if (!existsSync(python)) execaSync(PYTHON, ['-m', 'venv', '--clear', '--without-pip', folder]);
  return python;
}
