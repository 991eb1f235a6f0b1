import { findPythonCopies } from '../setup/python-copies.js';
import { type Finding, warning } from './finding.js';

/** A copy that was changed is the owner's own hook, so nothing is said of it. */
export function checkPythonCopies(root: string): Finding[] {
  return findPythonCopies(root)
    .filter(({ isChanged }) => !isChanged)
    .map(({ name, file }) =>
      warning(
        `hooks/${file} is a copy that an earlier release shipped. It still runs, but gets no fixes. \`opencode-evolve add ${name}\` replaces it, and keeps its grant and cases.`,
      ),
    );
}
