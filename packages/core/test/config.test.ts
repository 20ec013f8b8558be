import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseDts } from '@firstlight/devicetree';
import { afterEach, beforeEach, describe, expect, it } from 'vitest';
import { findConfigurationFile, readConfiguration } from '../src/plan/config/config.js';

const start = process.cwd();
let folder: string;
beforeEach(() => {
  folder = realpathSync(mkdtempSync(join(tmpdir(), 'firstlight config é')));
});
afterEach(() => {
  process.chdir(start);
  rmSync(folder, { recursive: true });
});

function written(content: string | Uint8Array | object) {
  const file = join(folder, 'firstlight.config.json');
  writeFileSync(
    file,
    typeof content === 'string' || content instanceof Uint8Array ? content : JSON.stringify(content),
  );
  return file;
}

const tree = parseDts('/dts-v1/; / { dock { compatible = "acme,dock-2", "acme,dock"; }; other {}; };');
const dock = tree.find('/dock')!;

describe('the configuration', () => {
  it('gives a node the options of its compatibles and its path, the more specific winning', () => {
    const devices = {
      '/dock': { a: 'path' },
      'acme,dock-2': { a: 'first', b: 'first' },
      'acme,dock': { a: 'second', b: 'second', c: 'second' },
    };
    const config = readConfiguration(written({ $schema: 'x', version: 1, devices }));
    expect(config.optionsFor(dock).values).toEqual({ a: 'path', b: 'first', c: 'second' });
    expect(config.optionsFor(tree.find('/other')!).values).toEqual({});
    expect(config.optionsFor(dock).resolvePath('a/b.dtbo')).toBe(join(folder, 'a/b.dtbo'));
  });

  it('is found in the working directory, before the system folder', () => {
    const file = written({ pins: { 'acme,dock': 'dock-driver' } });
    process.chdir(folder);
    expect(readConfiguration()).toMatchObject({ file, pins: new Map([['acme,dock', 'dock-driver']]) });
    const empty = join(folder, 'empty');
    mkdirSync(empty);
    expect([findConfigurationFile([empty, folder]), findConfigurationFile([empty])]).toEqual([
      file,
      undefined,
    ]);
  });

  const text = '{\r\n"devices": { "/dock": { "name": "café" } }\r\n}\r\n';
  it.each([
    ['UTF-8 with a mark', Buffer.from(`\ufeff${text}`)],
    ['UTF-16LE', Buffer.from(`\ufeff${text}`, 'utf16le')],
    ['UTF-16BE', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
    ['Latin-1', Buffer.from(text, 'latin1')],
  ])('may be in %s with CRLF', (_, bytes) => {
    expect(readConfiguration(written(bytes)).optionsFor(dock).values).toEqual({ name: 'café' });
  });

  it('takes __proto__ for a name', () => {
    const config = readConfiguration(
      written('{"pins":{"__proto__":"p"},"devices":{"/dock":{"__proto__":{"x":1}}}}'),
    );
    const { values } = config.optionsFor(dock);
    expect([Object.keys(values), values.x, values.constructor]).toEqual([
      ['__proto__'],
      undefined,
      undefined,
    ]);
    expect(config.pins.get('__proto__')).toBe('p');
  });

  it('warns of options that just miss a node, and not of those for another board', () => {
    const config = readConfiguration(
      written({ devices: { '/dokc': {}, 'acme,dock': {}, 'vendor,elsewhere': {} } }),
    );
    expect(config.warningsFor?.(tree)).toMatchObject([
      { code: 'unused-options', message: expect.stringContaining('Did you mean "/dock"?') },
    ]);
  });

  it.each([
    ['', 'it is empty'],
    ['{"pins": {},}', 'not valid JSON'],
    ['[]', 'its content must be an object'],
    ['{"version": 2}', '"version" must be 1, but is 2'],
    ['{"pin": {}}', 'Did you mean "pins"?'],
    ['{"pins": null}', '"pins" must be an object, but is null'],
    ['{"pins": {"a,b": "../driver"}}', 'must be a package name'],
    ['{"devices": {"/dock": 1}}', 'the entry "/dock" of "devices" must be an object'],
    [' '.repeat(2 ** 20 + 1), 'larger than the limit'],
  ])('names the file and the cause in bad case %#', (content, cause) => {
    const file = written(content);
    const diagnosis = expect.objectContaining({
      code: 'bad-config',
      file,
      message: expect.stringContaining(cause),
      remedy: expect.any(String),
    });
    expect(() => readConfiguration(file)).toThrow(expect.objectContaining({ diagnosis }));
  });

  it('gives the line of a syntax error', () => {
    const diagnosis = expect.objectContaining({ line: 3 });
    expect(() => readConfiguration(written('{\r\n"version": 1\r\n"pins": {}\r\n}'))).toThrow(
      expect.objectContaining({ diagnosis }),
    );
  });

  it('refuses a file that was named and cannot be read', () => {
    expect(() => readConfiguration(join(folder, 'absent.json'))).toThrow('there is no such file');
    expect(() => readConfiguration(folder)).toThrow('it is a folder');
  });
});
