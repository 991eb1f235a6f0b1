import { resolve } from 'node:path';
import { messageOf } from '../../support/errors.js';
import { firstBytes, isCompiled, statOf } from '../../support/files.js';
import { findProgram } from '../../support/find-program.js';
import { formatSize, limits } from '../../support/limits.js';
import { oneLine } from '../../support/strings.js';
import type { Ending } from './program.js';

/** Why a program did not succeed, in words that lead to the fix. `setting` names the timeout that applied. */
export function explainEnding(ending: Ending, path: string, root: string, setting: string): string {
  switch (ending.kind) {
    case 'timeout':
      return `timed out (${setting})`;
    case 'aborted':
      return 'was aborted';
    case 'flood':
      return `printed more than ${formatSize(limits.hookOutput)}`;
    case 'confinement':
      return `is not run: ${messageOf(ending.error)}`;
    case 'unstartable':
      return `can't start: ${diagnoseFile(path, root) ?? oneLine(messageOf(ending.error))}`;
    case 'exit': {
      if (ending.signal) return `was killed by ${ending.signal}`;
      // These are the codes of bubblewrap, a shell or `env` that could not run the file, or that misread it.
      const problem = [1, 2, 126, 127].includes(ending.code ?? 0) ? diagnoseFile(path, root) : undefined;
      return `exited with code ${ending.code}${problem ? `: ${problem}` : ''}`;
    }
  }
}

/** What keeps this file from running, with the fix. */
export function diagnoseFile(path: string, root: string): string | undefined {
  const stats = statOf(path);
  if (!stats?.isFile()) return 'the file does not exist';
  if ((stats.mode & 0o111) === 0) return 'it is not executable; run chmod +x on it';
  try {
    return diagnoseScript(firstBytes(path), root);
  } catch (error) {
    return messageOf(error);
  }
}

/** What would keep a file with this content from running, with the fix. */
export function diagnoseScript(content: Buffer, root: string): string | undefined {
  if (isCompiled(content)) return undefined;
  const [line = ''] = content.subarray(0, 512).toString('latin1').split('\n');
  if (/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/.test(line)) {
    return 'a byte-order mark stands before its shebang; save it as UTF-8 without one';
  }
  if (!line.startsWith('#!')) return 'it has no shebang; make its first line one such as #!/usr/bin/env python3';
  if (line.includes('\r')) return 'its shebang ends in CRLF; save it with LF line ends';
  const [program = '', ...args] = Buffer.from(line.slice(2), 'latin1').toString().trim().split(/\s+/);
  if (!statOf(resolve(root, program))?.isFile()) return `its interpreter "${program}" does not exist; fix the shebang`;
  // With options or variables, `env` may look elsewhere.
  const name = program.endsWith('/env') && args.length === 1 ? args[0] : undefined;
  if (!name || (name.includes('/') ? statOf(resolve(root, name)) : findProgram(name, { from: root }))) return undefined;
  return `its interpreter "${name}" is not on the PATH; install it or fix the shebang`;
}
