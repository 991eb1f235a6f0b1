import type { Host } from '../../host/host.js';
import type { ModelInfo } from '../../host/models.js';
import { nameOf } from '../../host/models.js';
import type { Model } from '../../machines/conversation.js';
import type { Job } from '../../machines/job/job.js';
import { choices } from '../../support/strings.js';
import type { Services } from '../services.js';

/** Chooses a run's model: the named one, else the agent's own, else the last chat's. Throws, with the valid choices, if opencode lacks the agent or the named model. */
export async function checkAgentAndModel(
  { workspace: { settings }, heartbeat }: Services,
  host: Host,
  job?: Job,
): Promise<{ agent: string; model?: Model; known: ModelInfo[] }> {
  const [agent, chosen] = [job?.agent ?? settings.heartbeat_agent, job?.model ?? settings.model];
  const remembered = heartbeat.state().model;
  const [definitions, known] = await Promise.all([host.agents(), host.models()]);
  const agents = definitions.map(({ name }) => name);
  const models = known.map(({ name }) => name);
  if (!agents.includes(agent)) {
    throw new Error(
      `${job?.agent ? 'agent' : 'heartbeat_agent'} "${agent}" is not an agent in ${host.directory}. The agents are: ${choices(agent, agents)}`,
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
