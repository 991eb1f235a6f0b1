/** Claude Code's settings from `{event: {matcher: command}}`. A command is a text, a whole entry, or a list of those. */
export function claudeSettings(events, others = {}) {
  const entry = (given) =>
    typeof given === 'string' ? { type: 'command', command: given } : { type: 'command', ...given };
  const groups = (byMatcher) =>
    Object.entries(byMatcher).map(([matcher, given]) => ({ matcher, hooks: [given].flat().map(entry) }));
  return {
    ...others,
    hooks: Object.fromEntries(Object.entries(events).map(([event, given]) => [event, groups(given)])),
  };
}

/** A command that prints this JSON. */
export const says = (answer) => `echo '${JSON.stringify(answer)}'`;

export const specific = (hookSpecificOutput) => says({ hookSpecificOutput });

export const patchOf = (...lines) => ({ patchText: ['*** Begin Patch', ...lines, '*** End Patch'].join('\n') });
