import { execa } from 'execa';

try {
  for (const program of ['git', 'python3']) {
    const { failed } = await execa(program, ['--version'], { reject: false });
    if (failed) throw new Error(`The tests need ${program} on the PATH.`);
  }
  // This one runs Python as it loads.
  const { provideBrowser } = await import('../test/support/browser.js');
  await provideBrowser(console.log);
  const { provideBubblewrap } = await import('../test/support/bubblewrap.js');
  await provideBubblewrap(console.log);
} catch (error) {
  console.error((error as Error).message);
  process.exitCode = 1;
}
