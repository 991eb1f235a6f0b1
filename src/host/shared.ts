/** Marks the prompts that the plugin sends, to tell them from the user's. */
export const OWN_PROMPT = { evolve: true };

export function isOwnPrompt(metadata: Record<string, unknown> | undefined): boolean {
  return metadata?.evolve === true;
}

/** Supplied where the user has defined no agent of this name. */
export const PLAIN_AGENT = { name: 'evolve', description: 'The agent that the hooks of the evolve workspace shape' };
