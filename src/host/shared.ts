/** This metadata marks the prompts that the plugin sends, to tell them from the user's. */
export const SENT_BY_PLUGIN = { evolve: true };

export function isSentByPlugin(metadata: Record<string, unknown> | undefined): boolean {
  return metadata?.evolve === true;
}

/** The plugin adds this agent, unless the user has defined one of the same name. */
export const PLAIN_AGENT = { name: 'evolve', description: 'The agent that the hooks of the evolve workspace shape' };
