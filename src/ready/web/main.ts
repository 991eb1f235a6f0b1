/** The hook `web` has one tool, `web_page`, which gives a page's text. A job can watch it. */

import { serveHook } from '../shared/serve-hook.js';

const optional = (description: string, type = 'string') => ({ type, optional: true, description });

const TOOL = {
  name: 'page',
  description: "Fetch a web page's text.",
  parameters: {
    url: 'The http or https address',
    select: optional('Keep only this CSS selector'),
    match: optional('Keep only lines with this regex'),
    ignore: optional('Remove this regex from each line'),
    links: optional('Show link addresses', 'boolean'),
  },
  permission: { arg: 'url' },
};

await serveHook({
  discover: () => ({ name: 'web', tools: [TOOL], stages: ['discover', 'execute_tool'] }),
  execute_tool: { load: async () => (await import('./web-page.js')).webPage },
});
