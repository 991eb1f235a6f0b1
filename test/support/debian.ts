import { mkdirSync, mkdtempSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { execa } from 'execa';
import { writeFiles } from './scratch.js';

/**
 * Unpacks Debian's packages, and the libraries that this machine lacks, into `folder`.
 * apt works on lists of its own and installs nothing, so this needs no root.
 */
export async function unpackDebian(folder, packages, files = {}) {
  mkdirSync(dirname(folder), { recursive: true });
  const work = mkdtempSync(`${folder}-`);
  try {
    writeFiles(work, { 'apt.conf': aptConfig(work), ...files });
    for (const path of ['lists', 'archives']) mkdirSync(join(work, path, 'partial'), { recursive: true });
    const apt = (...args) => execa('apt-get', ['-qq', '-c', join(work, 'apt.conf'), ...args], { timeout: 600_000 });
    await apt('update');
    await apt('install', '--download-only', '--reinstall', '--no-install-recommends', ...packages);
    // The C library has to be the one that belongs to the machine's loader.
    const archives = readdirSync(join(work, 'archives')).filter((file) => /^(?!libc6_).*\.deb$/.test(file));
    for (const file of archives) await execa('dpkg-deb', ['-x', join(work, 'archives', file), join(work, 'root')]);
    rmSync(folder, { recursive: true, force: true });
    renameSync(join(work, 'root'), folder);
  } finally {
    rmSync(work, { recursive: true, force: true });
  }
}

const aptConfig = (work) => `Dir::State::Lists "${work}/lists";
Dir::Cache "${work}";
Dir::Cache::Archives "${work}/archives";
Debug::NoLocking "true";
Acquire::Languages "none";
#clear APT::Update::Post-Invoke;
#clear APT::Update::Post-Invoke-Success;
`;
