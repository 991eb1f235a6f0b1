import { launchBrowser } from '../test/support/browser.js';
import { cli } from '../test/support/cli.js';
import { PRICE } from '../test/support/opencode.js';
import { removeScratchFolders, shellHook, until, writeFiles } from '../test/support/scratch.js';
import { helloWorkspace, startWorld } from '../test/support/world.js';

const FILE = 'docs/inspector.png';
const BEATS = 14;
const SETTINGS = {
  inspect: 0,
  timezone: 'Europe/Berlin',
  heartbeat_daily_cost: 2,
  jobs: true,
  heartbeat_cleanup: 'new',
  heartbeat_cleanup_context: 20_000,
  heartbeat_daily_tokens: 500_000,
};

process.once('exit', removeScratchFolders);
const world = await startWorld(1, {
  root: helloWorkspace(),
  price: PRICE,
  // The starter skips a beat while no note has changed, so another hook asks for each.
  files: {
    'jobs/status.md': '---\nwhen: daily 08:00\n---\nCheck the status page.\n',
    'jobs/timesheet.md': '---\nwhen: friday 17:00\nremind: true\n---\nSend your timesheet.\n',
    'hooks/garden.sh': shellHook({ discover: { stages: ['heartbeat'] }, heartbeat: { user: 'Check the garden.' } }),
  },
  settings: { ...SETTINGS, heartbeat_ms: 0 },
});
const { root, model, opencode } = world;
const beatEvery = (heartbeat_ms: number) => writeFiles(root, { 'config/evolve.jsonc': { ...SETTINGS, heartbeat_ms } });
const browser = await launchBrowser();
try {
  await opencode.load();
  const url = await until(async () => (await cli(root, ['inspect', '--print'])).stdout);

  // The scripted model bills more as a session grows, as a real one does.
  model.on('[heartbeat]', ({ messages }) => {
    if (model.chats().length >= BEATS) beatEvery(1_800_000);
    return { text: 'Nothing is due.', tokens: 3000 + 1700 * messages.length, delay: 100 };
  });
  beatEvery(100);
  await until(() => model.chats().length >= BEATS, 300_000);

  await cli(root, ['beat', '--job', 'status']);

  writeFiles(world.directory, { 'garden/README.md': 'A garden.\n' });
  const session = await opencode.session({ agent: 'evolve', directory: `${world.directory}/garden` });
  const edit = { hook: 'hello.py', oldString: 'List your notes.', newString: 'List your notes by name.' };
  await world.use(session, ['evolve_hook_edit', edit]);
  model.on('What is due?', { call: ['hello_note_list'] }, { hang: true });
  session.say('What is due?').catch(() => {});
  await until(() => model.chats(session.id).some(({ user, step }) => user.includes('What is due?') && step === 1));

  const page = await browser.newPage({ viewport: { width: 1366, height: 860 } });
  await page.goto(url);
  await page.locator('#jobs li').first().waitFor();
  await page.locator('.group.turn[open]', { hasText: /running.*execute_tool/ }).waitFor();
  await page.locator('.card[data-chart=session] [data-step=respond].active').first().waitFor();
  await page
    .getByText(/needs you\./i)
    .filter({ hasNotText: 'not known' })
    .waitFor();
  await page.screenshot({ path: FILE });
  console.log(`Wrote ${FILE}`);
} finally {
  await browser.close();
  await world.stop();
}
