// The boards of a Linux or U-Boot source tree, compiled by cpp, dtc and fdtoverlay into a cache outside the project.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, dirname, join, relative } from 'node:path';
import { basesOf, filesBelow, findLayout, isWithin } from './layout.js';

/** @import { BoardFiles, Corpus } from './index.js' */

export const CPP_FLAGS = ['-nostdinc', '-undef', '-D__DTS__', '-x', 'assembler-with-cpp'];

/** A tool has run, and did not take its input. */
class Refusal extends Error {}

/**
 * @param {string} tool
 * @param {string[]} args
 * @param {Buffer} [input]
 * @returns {Buffer}
 */
function run(tool, args, input) {
  const { status, signal, stdout, stderr, error } = spawnSync(tool, args, { input, maxBuffer: 1 << 26 });
  // An interrupted run must not be remembered as a refusal.
  if (status === null) throw new Error(`${tool} did not finish: ${error?.message ?? String(signal)}`);
  if (status === 0) return stdout;
  const lines = stderr.toString().trim().split('\n');
  throw new Refusal(`${tool}: ${lines.find((line) => /error|failed/i.test(line)) ?? lines[0] ?? ''}`);
}

/**
 * @param {string[]} parts
 * @returns {string}
 */
const digest = (parts) => createHash('sha256').update(parts.join('\n')).digest('hex').slice(0, 12);

/**
 * A folder for this state of the tree and the tools. Those for earlier states are removed.
 *
 * @param {string} top
 * @param {string[]} folders
 * @returns {string}
 */
function cacheFor(top, folders) {
  const files = [...new Set(folders)].flatMap(filesBelow).map((file) => {
    const stats = statSync(file, { throwIfNoEntry: false });
    return stats?.isFile() ? `${file} ${stats.size} ${stats.mtimeMs}` : file;
  });
  const state = digest([...files, ...['cpp', 'dtc'].map((tool) => run(tool, ['--version']).toString())]);
  const home = join(tmpdir(), `firstlight-tree-${digest([top])}`);
  mkdirSync(join(home, state), { recursive: true });
  for (const name of readdirSync(home))
    if (name !== state) rmSync(join(home, name), { recursive: true, force: true });
  return join(home, state);
}

/**
 * Makes a file unless an earlier run, or another test file meanwhile, has made it or failed to.
 *
 * @param {string} file
 * @param {(staging: string) => unknown} make
 * @returns {string | undefined} Why the tools refuse it.
 */
function ensure(file, make) {
  const refusalFile = `${file}.refused`;
  if (!existsSync(file) && !existsSync(refusalFile)) {
    const staging = `${file}.${process.pid}`;
    mkdirSync(dirname(file), { recursive: true });
    try {
      make(staging);
      renameSync(staging, file);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      writeFileSync(staging, error.message);
      renameSync(staging, refusalFile);
    }
  }
  return existsSync(file) ? undefined : readFileSync(refusalFile, 'utf8');
}

/**
 * @param {BoardFiles} files
 * @returns {string | undefined} Why the tools refuse it.
 */
function compile({ source, blob, includeDirs }) {
  return ensure(blob, (staging) => {
    const text = run('cpp', [...CPP_FLAGS, ...includeDirs.flatMap((folder) => ['-I', folder]), source]);
    const folders = [dirname(source), ...includeDirs].flatMap((folder) => ['-i', folder]);
    run('dtc', ['-q', '-@', '-I', 'dts', '-O', 'dtb', '-o', staging, ...folders], text);
  });
}

/**
 * @param {string} named The top of the tree, or a folder in it to which the boards are narrowed.
 * @returns {Corpus}
 */
export function openSourceTree(named) {
  const { top, chosen, sourceFolders } = findLayout(named);
  const cache = cacheFor(
    top,
    sourceFolders.flatMap(({ folder, includeDirs }) => [folder, ...includeDirs]),
  );
  const all = sourceFolders.flatMap(({ folder, includeDirs }) =>
    filesBelow(folder)
      .filter((source) => isWithin(source, chosen) && /\.dtso?$/.test(source))
      .map((source) => {
        const path = relative(top, source);
        return {
          name: path.replace(/\.dtso?$/, ''),
          source,
          blob: join(cache, path.replace(/s(o?)$/, 'b$1')),
          includeDirs,
        };
      }),
  );
  // Test files run side by side. Each begins elsewhere, so that they share the work.
  const start = Math.floor(Math.random() * all.length);
  for (const files of [...all.slice(start), ...all.slice(0, start)]) compile(files);

  const refused = all.flatMap((files) => {
    const reason = compile(files);
    return reason === undefined ? [] : { ...files, reason };
  });
  const compiled = all.filter(({ blob }) => existsSync(blob));
  // Older trees keep overlays in .dts files.
  const boards = compiled.filter(
    ({ source }) => source.endsWith('.dts') && !/^\s*\/plugin\//m.test(readFileSync(source, 'latin1')),
  );
  if (boards.length === 0) {
    const [first] = refused;
    throw new Error(
      `FIRSTLIGHT_TREE names ${named}, which has no board${first ? ` that compiles. ${first.reason}` : '.'}`,
    );
  }
  const sources = boards.map(({ source }) => source);
  const pairs = compiled
    .filter(({ source }) => source.endsWith('.dtso'))
    .flatMap((overlay) => {
      const bases = basesOf(overlay.source, sources);
      return boards
        .filter(({ source }) => bases.includes(source))
        .map((base) => ({ base, overlay, applied: `${overlay.blob}.on-${basename(base.blob)}` }));
    })
    // One that builds on another overlay does not apply alone.
    .filter(
      ({ base, overlay, applied }) =>
        ensure(applied, (staging) => run('fdtoverlay', ['-i', base.blob, '-o', staging, overlay.blob])) ===
        undefined,
    );
  return { boards, pairs, refused };
}
