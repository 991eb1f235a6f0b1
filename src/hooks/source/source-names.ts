import { readFileSync } from 'node:fs';
import { isCompiled, statOf } from '../../support/files.js';
import { hookPath } from '../../workspace/editable/find-hooks.js';
import { NEW_NAMES, type StageName } from '../protocol.js';

const LARGEST = 64 * 2 ** 20;
const LARGEST_SCRIPT = 2 ** 20;
const COMMENT_LINE = /^[ \t]*(?:#|\/\/|\/?\*(?:\s|\*)|--\s).*$/gm;

/** The names of the renamed stages, old and new, that a hook's source has. A comment counts where the code has neither. */
export function namesInSource(path: string): StageName[] {
  const bytes = readSource(path);
  const source = bytes.toString('latin1');
  // A compiler puts its strings side by side, with nothing between them.
  const compiled = isCompiled(bytes);
  const has = (text: string, name: string): boolean =>
    compiled ? text.includes(name) : new RegExp(`(?<![a-z])${name}(?![a-z])`).test(text);
  const code = compiled ? source : source.replace(COMMENT_LINE, '');
  return (Object.entries(NEW_NAMES) as StageName[][]).flatMap((pair) => {
    const inCode = pair.filter((name) => has(code, name));
    return inCode.length > 0 ? inCode : pair.filter((name) => has(source, name));
  });
}

const CLAIMS_GUARD = /\bguard\\?["']?\s*(?::|=>?)\s*\\?["']?(?:true|yes|1)\b/i;

/** Whether a hook's source seems to answer `guard: true`. This decides where no answer to `discover` is known. */
export function claimsToGuard(root: string, file: string): boolean {
  return CLAIMS_GUARD.test(readScript(hookPath(root, file)));
}

/** A script's code, without the lines that are comments. It is empty for a compiled program. */
export function readScript(path: string): string {
  const bytes = readSource(path, LARGEST_SCRIPT);
  return isCompiled(bytes) ? '' : bytes.toString('latin1').replace(COMMENT_LINE, '');
}

/** Gives no bytes for a file that may be run but not read, or that is gone. */
function readSource(path: string, largest = LARGEST): Buffer {
  try {
    return (statOf(path)?.size ?? 0) > largest ? Buffer.of() : readFileSync(path);
  } catch {
    return Buffer.of();
  }
}
