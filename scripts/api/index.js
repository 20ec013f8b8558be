// Usage: node scripts/api/index.js [--check]
// Writes the record of each package's public API to api/, and the reference to docs/api/. The packages have to be built.
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { parseArgs } from 'node:util';
import { format, resolveConfig } from 'prettier';
import { root, workspacePackages } from '../workspace.js';
import { Declarations } from './declarations.js';
import { commandHelps, indexPage, recordPage, referencePage } from './pages.js';

const FOLDERS = ['api', 'docs/api'];

/** @returns {Promise<Map<string, string>>} By their paths from the root. */
async function currentPages() {
  const packages = workspacePackages();
  const libraries = packages.filter(({ json }) => json.firstlight === undefined);
  const declarations = new Declarations(packages);
  const pages = new Map([['docs/api/README.md', indexPage(libraries)]]);
  for (const pkg of packages) {
    const sections = declarations.sectionsOf(pkg);
    const helps = commandHelps(pkg);
    pages.set(`api/${pkg.folder}.md`, recordPage(pkg, sections, helps));
    if (libraries.includes(pkg)) pages.set(`docs/api/${pkg.folder}.md`, referencePage(pkg, sections, helps));
  }
  const style = await resolveConfig(join(root, 'package.json'));
  for (const [path, text] of pages) pages.set(path, await format(text, { ...style, parser: 'markdown' }));
  return pages;
}

/**
 * @param {string} path
 * @returns {string | undefined}
 */
function recorded(path) {
  return existsSync(join(root, path)) ? readFileSync(join(root, path), 'utf8') : undefined;
}

/**
 * @param {string} from
 * @param {string} other
 * @param {string} mark
 * @returns {string[]}
 */
function linesOnlyIn(from, other, mark) {
  const others = new Set(other.split('\n'));
  return from
    .split('\n')
    .flatMap((line) => (others.has(line) ? [] : `  ${mark} ${line}`))
    .slice(0, 10);
}

const { values } = parseArgs({ options: { check: { type: 'boolean' } } });
const pages = await currentPages();
const present = FOLDERS.filter((folder) => existsSync(join(root, folder))).flatMap((folder) =>
  readdirSync(join(root, folder)).map((name) => `${folder}/${name}`),
);
const stale = [...new Set([...pages.keys(), ...present])].filter(
  (path) => pages.get(path) !== recorded(path),
);

for (const path of stale) {
  const [before = '', after] = [recorded(path), pages.get(path)];
  if (values.check) {
    const changes = [...linesOnlyIn(before, after ?? '', '-'), ...linesOnlyIn(after ?? '', before, '+')];
    console.error([`${path} is out of date:`, ...changes].join('\n'));
  } else if (after === undefined) rmSync(join(root, path));
  else {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), after);
  }
}
if (values.check && stale.length > 0) {
  console.error('If the change is meant, run "npm run api", and add a changeset for what differs in api/.');
  process.exitCode = 1;
}
