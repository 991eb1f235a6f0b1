import { existsSync, mkdirSync, openSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { freePort } from '../support/opencode.js';
import { PACKAGE, read, scratchFolder, until } from '../support/scratch.js';

/** Of the instruction models that were tried, this is the smallest whose chat template takes tools. */
export const REPOSITORY = 'ibm-granite/granite-4.0-350m';
/** The window that the docs speak of, and one that a processor fills in a minute. */
export const WINDOWS = { usual: 8192, tiny: 2560 };

const CACHE = join(PACKAGE, '.cache/model');
const HERE = join(PACKAGE, 'test/model');
const shown = execa({ stdio: 'inherit' });

/** Gives the server's program and the model's file, after it has fetched what is missing into `.cache/model/`. */
export async function provideLlama() {
  mkdirSync(CACHE, { recursive: true });
  return [await provideProgram(), await provideWeights()];
}

/** Starts llama.cpp's server on loopback. */
export async function startLlamaServer(window) {
  const [program, weights] = await provideLlama();
  const port = await freePort();
  const log = join(scratchFolder(), 'server.log');
  const output = openSync(log, 'w');
  const flags = `--host 127.0.0.1 --port ${port} --ctx-size ${window} --parallel 1 --jinja --metrics`.split(' ');
  const server = execa(program, ['--model', weights, ...flags], { stdio: ['ignore', output, output], reject: false });
  const url = `http://127.0.0.1:${port}`;
  let hasEnded = false;
  server.then(() => {
    hasEnded = true;
  });
  await until(async () => hasEnded || (await fetch(`${url}/health`)).ok, 120_000);
  if (hasEnded) throw new Error(`llama-server did not start:\n${read(log).slice(-2000)}`);
  return { url, stop: () => server.kill() };
}

async function provideProgram() {
  if (await isInstalled('llama-server')) return 'llama-server';
  const prefix = join(CACHE, 'llama.cpp');
  const program = join(prefix, 'bin/llama-server');
  if (existsSync(program)) return program;
  for (const installer of ['micromamba', 'mamba', 'conda']) {
    if (!(await isInstalled(installer))) continue;
    console.log(`Installing llama.cpp from conda-forge into ${prefix}.`);
    const build = process.platform === 'linux' ? 'llama.cpp=*=cpu*' : 'llama.cpp';
    await shown`${installer} create --yes --quiet --prefix ${prefix} --override-channels -c conda-forge ${build}`;
    return program;
  }
  throw new Error('Put llama-server on the PATH, or else micromamba, mamba or conda, with which it is installed here.');
}

async function provideWeights() {
  const weights = join(CACHE, `${REPOSITORY.split('/')[1]}.gguf`);
  if (existsSync(weights)) return weights;
  console.log(`Downloading ${REPOSITORY} (700 MB), and converting it for llama.cpp. This is needed once.`);
  const python = join(CACHE, 'python/bin/python');
  await shown`python3 -m venv ${join(CACHE, 'python')}`;
  await shown`${python} -m pip install --quiet -r ${join(HERE, 'requirements.txt')}`;
  await shown`${python} ${join(HERE, 'to_gguf.py')} ${REPOSITORY} ${weights}`;
  return weights;
}

const isInstalled = async (program) => !(await execa(program, ['--version'], { reject: false })).failed;
