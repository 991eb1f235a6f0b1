import { readFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { ifPresent } from '../../support/errors.js';
import { writeAtomicallySync } from '../../support/files.js';
import { ensureFolderFor, STORE_FOLDER } from '../../workspace/locate.js';
import type { Environment } from './environment.js';

/** Python runs this before the hook, as `sitecustomize`. */
const SOURCE = `# Written by opencode-evolve, for guards and hooks with grants. Python would look in hooks/ first for every import.
# With this it looks there last, never for a name of the standard library, and only for code that is itself in hooks/.
import os
import sys
from importlib import machinery

HOOKS = os.path.realpath(os.path.join(os.environ.get("OPENCODE_EVOLVE_WORKSPACE", ""), "hooks"))
HERE = os.path.dirname(__file__)


class Nothing:
    def find_spec(self, name, target=None):
        return None


def pass_over_hooks(entry):
    if os.path.realpath(entry) != HOOKS:
        raise ImportError(entry)
    return Nothing()


class HooksLast:
    def find_spec(self, name, path=None, target=None):
        if path is not None or name in getattr(sys, "stdlib_module_names", ()):
            return None
        frame = sys._getframe(1)
        while frame and frame.f_globals.get("__name__", "").lstrip("_").startswith(("importlib", "frozen_importlib")):
            frame = frame.f_back
        importer = frame and os.path.realpath(os.path.dirname(frame.f_globals.get("__file__") or "/"))
        if not importer or not (importer + os.sep).startswith(HOOKS + os.sep):
            return None
        return machinery.FileFinder(
            HOOKS,
            (machinery.ExtensionFileLoader, machinery.EXTENSION_SUFFIXES),
            (machinery.SourceFileLoader, machinery.SOURCE_SUFFIXES),
        ).find_spec(name)


sys.path_hooks.insert(0, pass_over_hooks)
sys.path_importer_cache.clear()
sys.meta_path.append(HooksLast())

# The installation's own sitecustomize still runs.
sys.path[:] = [entry for entry in sys.path if entry != HERE]
theirs = machinery.PathFinder.find_spec("sitecustomize")
if theirs and theirs.origin:
    exec(theirs.loader.get_code("sitecustomize"), {"__name__": "sitecustomize", "__file__": theirs.origin})
`;

/** Keeps a new file in `hooks/` from changing what a Python hook imports. Gives the variables to add, and their folder. */
export function protectImports(root: string, { PYTHONPATH }: Environment): { env: Environment; folder?: string } {
  const folder = join(root, STORE_FOLDER, 'python');
  const path = join(folder, 'sitecustomize.py');
  try {
    if (ifPresent(() => readFileSync(path, 'utf8')) !== SOURCE) {
      ensureFolderFor(root, path);
      writeAtomicallySync(path, SOURCE);
    }
    return { env: { PYTHONPATH: [folder, PYTHONPATH].filter(Boolean).join(delimiter) }, folder };
  } catch {
    // Where nothing can be written, Python 3.11 and later can be told not to look in hooks/ at all.
    return { env: { PYTHONSAFEPATH: '1' } };
  }
}
