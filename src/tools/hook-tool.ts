import { posix } from 'node:path';
import type { Edits } from '../actors/hook-edit/edits.js';
import { recover } from '../actors/stages/recover.js';
import type { Stages } from '../actors/stages/run-stage.js';
import { asText } from '../hooks/answers/result.js';
import type { HookTool } from '../hooks/discovery/registration.js';
import type { Tool } from './tool.js';

export interface HookToolNeeds {
  stages: Stages;
  edits: Pick<Edits, 'afterRollback'>;
}

export function fromHook({
  file,
  name,
  fullName,
  description,
  parameters,
  permissionArgs,
}: HookTool): Tool<HookToolNeeds> {
  return {
    name: fullName,
    description,
    parameters,
    patterns: (args) => permissionPatterns(permissionArgs, args),
    async run(args, call, { stages, edits }) {
      const { session, signal } = call;
      const context = { session: session.id, signal };
      const fields = { tool: name, args, session: session.ref() };
      const { result, runs, failures } = await stages.run('execute_tool', fields, { ...context, only: file });
      const [run] = runs;
      if (run?.outcome === 'unhandled')
        throw new Error(`hooks/${file} declares ${fullName}, but does not handle execute_tool.`);
      if (!run || run.outcome === 'aborted') throw new Error(`${fullName} was aborted.`);
      for (const attachment of run.files ?? []) call.attach?.(attachment);
      if (!run.failure) return result.error ?? result.result ?? 'done';

      await edits.afterRollback();
      const { user = '' } = await recover(stages, failures, context);
      const texts = [user.includes(run.failure) ? '' : run.failure, user, ...session.memory.takeNotes()];
      throw new Error(texts.filter(Boolean).join('\n\n'));
    },
  };
}

/** The values of the named arguments. A path is checked in its normalised form too, so that `a/../b` is also `b`. */
export function permissionPatterns(names: string[], args: Record<string, unknown>): string[] {
  const values = names.flatMap((name) => args[name] ?? []).map(asText);
  const patterns = values.flatMap((value) => [value, ...normalised(value)]);
  return patterns.length > 0 ? [...new Set(patterns)] : ['*'];
}

/** The two slashes of an address stay, or no rule that allows `https://example.com/*` would ever hold. */
function normalised(value: string): string[] {
  const [scheme = ''] = /^[a-z][a-z\d+.-]+:\/\//i.exec(value) ?? [];
  const path = value.slice(scheme.length);
  const hasDots = /(^|\/)\.\.?(\/|$)/.test(path);
  if (!hasDots && !path.includes('//')) return [];
  // A hook may take what looks like an address for a path, and then `..` can remove the scheme too.
  return [scheme + posix.normalize(path), ...(hasDots ? [posix.normalize(value)] : [])];
}
