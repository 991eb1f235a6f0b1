import { expect, test } from 'vitest';
import { withPrompt } from '../../src/host/v1/system-prompt.js';

const promptWith = (...locations) =>
  [
    'You are an agent.',
    'You are powered by the model named one.\nAbout the environment:\n<env>\n  Platform: linux\n</env>',
    'Skills provide specialized words.\nLoad one.\n<available_skills>',
    ...locations.map((location) => `  <skill>\n    <location>${location}</location>\n  </skill>`),
    '</available_skills>',
  ].join('\n');
const replaced = (entry) => withPrompt([entry], { text: 'OURS', append: false }, { agentPrompt: 'You are an agent.' });

test.each([
  ['1.19', '&lt;built-in&gt;', '/project/tea/SKILL.md'],
  ['1.17', 'file:///project/%3Cbuilt-in%3E', 'file:///project/tea/SKILL.md'],
])("replace keeps the skills that opencode %s lists only if one is the user's", (_, builtIn, own) => {
  expect(replaced(promptWith(builtIn))).toEqual(['OURS']);
  expect(replaced(promptWith(builtIn, own))).toEqual([expect.stringContaining(own)]);
});
