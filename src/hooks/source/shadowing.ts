import { parse } from 'node:path';
import { namesIn } from '../../support/files.js';
import { literalPattern } from '../../support/strings.js';
import { hookPath } from '../../workspace/editable/find-hooks.js';
import { readScript } from './source-names.js';

/** An interpreter reads these files beside a script, and they decide what its imports mean. */
const STEERS_IMPORTS =
  /^((package|[tj]sconfig|deno|import_map)\.jsonc?|(bunfig|uv|pyproject)\.toml|pyvenv\.cfg|node_modules|(site|user)customize\..*)$/i;

/** The refusal for a new file in `hooks/` that could get its code into one of the `protectedHooks`. */
export function shadowsImport(root: string, name: string, protectedHooks: string[]): string | undefined {
  const user = STEERS_IMPORTS.test(name) ? protectedHooks[0] : importerOf(root, name, protectedHooks);
  return (
    user &&
    `A file named ${name} could change what hooks/${user} imports or runs, and that hook is a guard or has a grant. Choose another name.`
  );
}

/** The first of `hooks` that imports or runs the file `name` of `hooks/`, itself or through other files there. */
export function importerOf(root: string, name: string, hooks: string[]): string | undefined {
  if (hooks.length === 0) return undefined;
  const files = [...new Set([...namesIn(hookPath(root, '')), name])];
  return hooks.find((hook) => hook !== name && reachedFrom(root, files, hook).has(name));
}

/** The other files of `hooks/` that a hook with this `source` would import or run, or that steer its imports. */
export function importsOf(root: string, hook: string, source: string): string[] {
  const files = namesIn(hookPath(root, ''));
  const reached = reachedFrom(root, files, hook, source);
  return files.filter((file) => file !== hook && (reached.has(file) || STEERS_IMPORTS.test(file)));
}

function reachedFrom(root: string, files: string[], hook: string, ownSource?: string): Set<string> {
  const reached = new Set([hook]);
  for (const file of reached) {
    const source = (file === hook && ownSource) || readScript(hookPath(root, file));
    for (const other of files) if (refersTo(source, other)) reached.add(other);
  }
  return reached;
}

function refersTo(source: string, file: string): boolean {
  const literal = (text: string): string => literalPattern(Buffer.from(text).toString('latin1'));
  const { name, ext } = parse(file);
  const stem = literal(name);
  const forms = [
    // A name with no extension could be any word, so it counts only at the end of a path.
    ext ? `(?<![\\w.-])${literal(file)}(?![\\w-])` : `/${stem}(?![\\w./-])`,
    `["'\`]\\./${stem}(\\.\\w+)?["'\`/]`,
    `require_relative\\W+${stem}\\b`,
    ...(/^\.(pyc?|so)$/.test(ext)
      ? [`\\b(from\\s+|import\\s+([\\w. ]+,\\s*)*|import(_module|__)\\(\\W)${stem}\\b`]
      : []),
  ];
  return new RegExp(forms.join('|')).test(source);
}
