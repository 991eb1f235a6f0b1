/** Calls of opencode's own tools, as each major names them. */

export const shell = (major, command) => [major === 1 ? 'bash' : 'shell', { command, description: 'A command' }];

export const delegate = (major, prompt) =>
  major === 1
    ? ['task', { description: 'A task', prompt, subagent_type: 'general' }]
    : ['subagent', { description: 'A task', prompt, agent: 'general' }];

export const editFile = (major, path, oldString, newString) => [
  'edit',
  { [major === 1 ? 'filePath' : 'path']: path, oldString, newString },
];
