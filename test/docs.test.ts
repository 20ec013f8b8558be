import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { projectRoot } from './support/command.js';

const read = (file) => readFileSync(join(projectRoot, file), 'utf8');
const filesIn = (folder, ending) =>
  readdirSync(join(projectRoot, folder), { recursive: true })
    .filter((file) => file.endsWith(ending))
    .map((file) => join(folder, file));
const packages = readdirSync(join(projectRoot, 'packages')).map((folder) => `packages/${folder}`);

test('the table of error codes has every code in the source once, and no other', () => {
  const source = packages
    .filter((folder) => existsSync(join(projectRoot, folder, 'src')))
    .flatMap((folder) => filesIn(`${folder}/src`, '.ts'))
    .map(read)
    .join('\n');
  const raised =
    /(?:Error|diagnose|[wW]arn|violation|ifDisabled)\(\s*'([a-z][a-z0-9-]*)',|\bcode: '([a-z][a-z0-9-]*)'/g;
  const codes = new Set([...source.matchAll(raised)].map(([, first, second]) => first ?? second));
  const listed = [...read('docs/errors.md').matchAll(/^\| `([a-z0-9-]+)`/gm)].map(([, code]) => code);
  expect(codes.size).toBeGreaterThan(100);
  expect([...codes].filter((code) => !listed.includes(code))).toEqual([]);
  expect(
    listed.filter((code, index) => !source.includes(`'${code}'`) || listed.indexOf(code) < index),
  ).toEqual([]);
});

test('every link between the pages leads to a file and a heading', () => {
  const pages = [
    'README.md',
    'CONTRIBUTING.md',
    ...filesIn('docs', '.md'),
    ...filesIn('examples', '.md'),
    ...packages.map((folder) => `${folder}/README.md`),
  ];
  const anchorsOf = (file) =>
    [...read(file).matchAll(/^#+ (.*)/gm)]
      .map(([, heading]) =>
        heading
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      )
      .map((slug, index, all) => {
        const earlier = all.slice(0, index).filter((each) => each === slug).length;
        return earlier > 0 ? `${slug}-${earlier}` : slug;
      });
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([\w./-]*)(?:#([\w-]+))?\)/g)].flatMap(([link, path, anchor]) => {
      const target = path === '' ? page : join(dirname(page), path);
      return existsSync(join(projectRoot, target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

test('the table of drivers has every driver package', () => {
  const table = read('docs/drivers.md');
  expect(
    packages.filter(
      (folder) => /\/(driver|panel)-/.test(folder) && !table.includes(`../${folder}/README.md`),
    ),
  ).toEqual([]);
});
