import type { AnyStateMachine } from 'xstate';

/** The keys of a machine's config under which a function is an action, a guard or an actor, and so needs a name. */
const NAMED = ['actions', 'entry', 'exit', 'guard', 'src'];

/**
 * A machine's config as plain JSON, whole and in its order, which `createMachine` takes. Guards, actions, actors and
 * delays keep their names. The functions that compute a context, an input, an output or parameters are left out.
 */
export function definitionOf({ config }: AnyStateMachine): object {
  return plain(config, '') as object;
}

function plain(value: unknown, key: string): unknown {
  if (typeof value === 'function') return NAMED.includes(key) ? value.name || 'inline' : undefined;
  if (Array.isArray(value)) return value.map((item) => plain(item, key));
  if (typeof value !== 'object' || value === null) return value;
  if (key === 'src') return 'inline';
  // States and events may have any name. An event that is set to `undefined` is one that the state holds back.
  const inner = (name: string, each: unknown) =>
    ['states', 'on'].includes(key) ? plain(each ?? {}, '') : plain(each, name);
  const entries = Object.entries(value).map(([name, each]) => [name, inner(name, each)]);
  return Object.fromEntries(entries.filter(([, each]) => each !== undefined));
}
