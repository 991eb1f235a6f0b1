/** An event's type as the charts write it: `done`, `error`, `after <delay>`, or its own name. Empty for `always`. */
export function triggerName(type: string): string {
  if (type === 'xstate.error.actor.*') return 'a child crashes';
  if (type.startsWith('xstate.done')) return 'done';
  if (type.startsWith('xstate.error')) return 'error';
  return type.startsWith('xstate.after') ? `after ${type.split('.')[2]}` : type;
}
