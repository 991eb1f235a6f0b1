/** Runs the hooks that were written for Claude Code, unchanged. `docs/claude-code.md` says what counts and what differs. */

import { serveHook } from '../shared/serve-hook.js';
import { discover } from './discover.js';
import { STAGES } from './stages.js';

await serveHook({ discover, ...STAGES });
