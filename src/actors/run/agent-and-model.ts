import type { Host } from '../../host/host.js';
import type { ModelInfo } from '../../host/models.js';
import { nameOf } from '../../host/models.js';
import type { Model } from '../../machines/conversation.js';
import { choices } from '../../support/strings.js';

interface Wanted {
  agent: string;
  /** The setting or the key that names the agent, for an error message. */
  agentKey: string;
  /** The model that a setting or a job names. */
  model: Model | null;
  /** The model last used in a chat. */
  remembered?: Model | null;
}

/** Chooses a run's model: the named one, else the agent's own, else the last chat's. Throws, with the valid choices, if opencode lacks the agent or the named model. */
export async function checkAgentAndModel(
  host: Pick<Host, 'agents' | 'models' | 'directory'>,
  { agent, agentKey, model: chosen, remembered }: Wanted,
): Promise<{ agent: string; model?: Model; known: ModelInfo[] }> {
  const [definitions, known] = await Promise.all([host.agents(), host.models()]);
  const agents = definitions.map(({ name }) => name);
  const models = known.map(({ name }) => name);
  if (!agents.includes(agent)) {
    throw new Error(
      `${agentKey} "${agent}" is not an agent in ${host.directory}. The agents are: ${choices(agent, agents)}`,
    );
  }
  if (chosen && !models.includes(nameOf(chosen))) {
    throw new Error(
      `model "${nameOf(chosen)}" is not one of opencode's. The models are: ${choices(nameOf(chosen), models)}`,
    );
  }
  const agentsOwn = definitions.find(({ name }) => name === agent)?.model;
  const model = chosen ?? agentsOwn ?? (remembered && models.includes(nameOf(remembered)) ? remembered : undefined);
  return { agent, model, known };
}
