// The record, in which every line is a promise, and the reference, which is for reading.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';

/** @typedef {import('./declarations.js').Section} Section */
/** @typedef {import('./declarations.js').WorkspacePackage} WorkspacePackage */

const NOTICE = '<!-- Written by `npm run api`. Do not edit. -->';

/**
 * @param {string} language
 * @param {string} text
 * @returns {string}
 */
function fenced(language, text) {
  return `\`\`\`\`${language}\n${text.trimEnd()}\n\`\`\`\``;
}

/**
 * @param {Section} section
 * @returns {string[]}
 */
function opening({ specifier, reexports }) {
  return [
    specifier === undefined ? '## Mentioned by exports, and not exported' : `## \`${specifier}\``,
    ...[...reexports].map(
      ([from, names]) => `From \`${from}\`: ${names.map((name) => `\`${name}\``).join(', ')}.`,
    ),
  ];
}

/**
 * The help of each command, from the built program.
 * @param {WorkspacePackage} pkg
 * @returns {[name: string, help: string][]}
 */
export function commandHelps({ directory, json }) {
  return Object.entries(json.bin ?? {}).flatMap(([program, file]) => {
    /** @param {string[]} args */
    const help = (...args) =>
      execFileSync(process.execPath, [join(directory, file), ...args, '--help'], { encoding: 'utf8' });
    const [, list = ''] = /^Commands:\n(.*?)\n\n/ms.exec(help()) ?? [];
    const names = list.match(/(?<=^ {2})\S+/gm);
    if (!names) throw new Error(`${program} --help lists no commands.`);
    return names.map((name) => /** @type {[string, string]} */ ([`${program} ${name}`, help(name)]));
  });
}

/**
 * @param {string} help
 * @returns {string} The usage and the flags, without their wording.
 */
function flagsIn(help) {
  const flags = [...help.matchAll(/^ +((?:-\S, )?--\S+(?: \S+)?) {2}.*?( \(repeatable\))?$/gm)];
  return [
    help.split('\n')[0],
    ...flags.map(([, flag = '', repeatable = '']) => `  ${flag}${repeatable}`),
  ].join('\n');
}

/**
 * @param {WorkspacePackage} pkg
 * @param {Section[]} sections
 * @param {[string, string][]} helps
 * @returns {string}
 */
export function recordPage({ json }, sections, helps) {
  const manifest = json.firstlight === undefined ? undefined : JSON.stringify(json.firstlight, undefined, 2);
  return [
    NOTICE,
    `# ${json.name}`,
    ...sections.flatMap((section) => [
      ...opening(section),
      fenced('ts', section.items.map(({ name, bare }) => `// ${name}\n${bare}`).join('\n\n')),
    ]),
    ...(manifest === undefined ? [] : ['## Manifest', fenced('json', manifest)]),
    ...helps.flatMap(([name, help]) => [`## \`${name}\``, fenced('text', flagsIn(help))]),
  ].join('\n\n');
}

/**
 * @param {WorkspacePackage} pkg
 * @param {Section[]} sections
 * @param {[string, string][]} helps
 * @returns {string}
 */
export function referencePage({ json }, sections, helps) {
  /** @type {Map<string, number>} */
  const anchors = new Map();
  /** @param {{ name: string }} item */
  const link = ({ name }) => {
    // `Board` and `board` share an anchor, and the later one gets a number.
    const anchor = name.toLowerCase();
    const earlier = anchors.get(anchor) ?? 0;
    anchors.set(anchor, earlier + 1);
    return `[\`${name}\`](#${anchor}${earlier > 0 ? `-${earlier}` : ''})`;
  };
  return [
    NOTICE,
    `# ${json.name}`,
    `${json.description}.`,
    ...sections.flatMap((section) => [
      ...opening(section),
      section.items.map(link).join(' · '),
      ...section.items.flatMap(({ name, doc, commented }) => [
        `### \`${name}\``,
        doc,
        fenced('ts', commented),
      ]),
    ]),
    ...helps.flatMap(([name, help]) => [`## \`${name}\``, fenced('text', help)]),
  ].join('\n\n');
}

/**
 * @param {WorkspacePackage[]} packages
 * @returns {string}
 */
export function indexPage(packages) {
  return [
    NOTICE,
    '# API reference',
    "Made from the packages' declarations. A driver is described in its own README. [api/](../../api) records what each " +
      'package promises, and `npm run api:check` fails when that or these pages are out of date.',
    [
      '| Package | What it is |\n| - | - |',
      ...packages.map(({ folder, json }) => `| [\`${json.name}\`](${folder}.md) | ${json.description} |`),
    ].join('\n'),
  ].join('\n\n');
}
