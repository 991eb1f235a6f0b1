import type { Config, PluginInput } from '@opencode-ai/plugin';
import type { Host } from '../host.js';
import type { HostListener } from '../listener.js';
import type { Agents } from './agents.js';
import type { LastRequests } from './last-requests.js';
import type { SerialCalls } from './serial-calls.js';

/** What the parts of the adapter share, in one project directory. */
export interface Adapter {
  input: PluginInput;
  host: Host;
  listener: HostListener;
  agents: Agents;
  lastRequests: LastRequests;
  calls: SerialCalls;
  config(): Config;
}
