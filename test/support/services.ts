import { buildServices } from '../../src/runtime/services.js';
import { Workspace } from '../../src/workspace/workspace.js';
import { folderWith } from './scratch.js';

/** The plugin's services over a new workspace with these files. No chart runs, and there is no opencode. */
export const servicesWith = (files = {}) => buildServices(new Workspace(folderWith(files)));
